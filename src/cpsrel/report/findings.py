"""What a command shows of a model or a study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from cpsrel.report.blocks import Block, Bullets, Grid, Paragraph, Section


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
    """For the page, between its conclusion and its notes. Only this loads matplotlib."""

    def page(self) -> list[Section]:
        from cpsrel.report.page import notes_section

        return [conclusion(self.conclusions), *self.sections(), notes_section(self.notes)]


def conclusion(sentences: Sequence[str]) -> Section:
    """The first is the headline."""
    headline, *others = sentences
    blocks: list[Block] = [Paragraph(headline, lead=True)]
    return Section("Conclusion", [*blocks, Bullets(others)] if others else blocks)


def near_one(chance: float, complement: float) -> str:
    """Never rounded up to a certainty."""
    if 0 < complement < 1e-9:
        return f"1 - {complement:.3g}"
    return f"{chance:.{12 if complement < 1e-6 else 9 if complement < 1e-4 else 6}g}"
