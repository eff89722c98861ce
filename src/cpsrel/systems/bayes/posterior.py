"""What is believed once the evidence is in."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cpsrel._checks import Floats
from cpsrel._display import Display, Displayed
from cpsrel.systems.bayes.names import Names

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Mapping[str, dict[str, float]], Displayed):
    """The probability of each state of each node asked about, as `posterior[node][state]`."""

    log_evidence_probability: float
    """The natural logarithm, which holds where the probability itself is too small for a float."""
    notes: tuple[str, ...]
    _evidence: dict[str, str]
    _marginals: dict[str, tuple[Names, Floats]]

    @property
    def evidence(self) -> dict[str, str]:
        """As the model spells it."""
        return dict(self._evidence)

    @property
    def evidence_probability(self) -> float:
        """The chance of all the evidence together, before it was seen."""
        return math.exp(self.log_evidence_probability)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each state of each node, with its `probability`."""
        import pandas as pd

        rows = [(node, *pair) for node, own in self.items() for pair in own.items()]
        frame = pd.DataFrame(rows, columns=["node", "state", "probability"])
        return frame.set_index(["node", "state"])

    def __getitem__(self, node: str) -> dict[str, float]:
        states, values = self._marginals[node]
        return dict(zip(states.all, values.tolist(), strict=True))

    def __iter__(self) -> Iterator[str]:
        return iter(self._marginals)

    def __len__(self) -> int:
        return len(self._marginals)

    def _display(self) -> Display:
        return Display("Probabilities given the evidence", self.to_frame(), self.notes)
