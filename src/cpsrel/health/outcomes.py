"""Which rows were followed by a failure, and which of them may teach or test a prediction."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsrel._checks import Floats

Mask = NDArray[np.bool_]


class Outcomes(NamedTuple):
    failures: Floats
    failed: Mask
    """A failure came after the row, and within the horizon."""
    earlier: Mask
    later: Mask
    split: int
    """The first row that is held out."""
    left_out: dict[str, int]

    def foreseen(self, ticks: Floats, rows: Mask, horizon: float) -> int:
        """How many failures lie within the horizon of these rows."""
        own = ticks[rows]
        ends = np.searchsorted(own, self.failures), np.searchsorted(own, self.failures - horizon)
        return int((ends[0] > ends[1]).sum())


def onsets(ticks: Floats, down: Floats) -> Floats:
    """The times at which the system is first seen down after being up."""
    known = ~np.isnan(down)
    return np.asarray(ticks[known][1:][np.diff(down[known]) > 0])


def label(
    ticks: Floats,
    failures: Floats,
    down: Floats | None,
    gaps: Mask,
    horizon: float,
    outage: float,
    held_out: float,
) -> Outcomes:
    """`down` is the column that the failures came from, which is blind where the record is."""
    reach = ticks + horizon
    passed = np.searchsorted(failures, ticks, "right")
    failed = np.searchsorted(failures, reach, "right") > passed
    stopped = ticks <= np.append(-np.inf, failures)[passed] + outage
    blind = np.zeros(len(ticks), bool)
    if down is not None:
        stopped |= down == 1
        # A gap is unseen from the row before it on, and a row without a state at its own time.
        unseen = np.cumsum(np.isnan(down) | gaps)
        last = np.minimum(np.searchsorted(ticks, reach), len(ticks) - 1)
        blind = np.isnan(down) | (~failed & (unseen[last] > unseen))
    split = min(round(len(ticks) * (1 - held_out)), len(ticks) - 1)
    later = np.arange(len(ticks)) >= split
    reasons = {
        "outage": stopped,
        "horizon_past_end": reach > ticks[-1],
        "outcome_unknown": blind,
        "horizon_in_held_out": ~later & (reach >= ticks[split]),
    }
    kept, left_out = np.ones(len(ticks), bool), {}
    for reason, rows in reasons.items():
        left_out[reason] = int((kept & rows).sum())
        kept &= ~rows
    return Outcomes(failures, failed, kept & ~later, kept & later, split, left_out)
