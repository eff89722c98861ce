"""What `cpsrel system` shows of any one model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from cpsrel.report.blocks import Grid, Section


@dataclass(frozen=True)
class Findings:
    summary: str
    """What the model is, as "a Markov chain of 4 states"."""
    conclusions: Sequence[str]
    """Sentences, the headline first."""
    grids: Sequence[Grid]
    notes: Sequence[str]
    document: dict[str, Any]
    """For JSON, without the notes."""
    sections: Callable[[], list[Section]]
    """For the page, between its conclusion and its warnings. Only this loads matplotlib."""
