"""Compares failure rates over parts of a record, from the counts alone."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cpsrel.growth.data import FailureData

# A difference counts if it is beyond chance, and large enough to matter.
_DEVIATIONS = 2.5
_RATIO = 1.25
_MOST_BINS = 30


@dataclass(frozen=True)
class Stretch:
    start: float
    end: float
    failures: float

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def rate(self) -> float:
        return self.failures / self.length


class Record:
    def __init__(self, data: FailureData, since: float | None = None) -> None:
        """`since` leaves out what came before. It splits no interval."""
        self._data, start = data, data.start if since is None else since
        later = data.time > start
        self._times = np.append(start, data.time[later])
        self._cumulative = np.append(0.0, np.cumsum(data.totals[later]))
        # Real counts vary more than Poisson ones. Neighbours show by how much, whatever the trend.
        pairs = pairwise(self.parts(_MOST_BINS))
        squares = [_deviations(*pair) ** 2 for pair in pairs if pair[0].failures + pair[1].failures]
        self.spread = math.sqrt(max(float(np.mean(squares or [1.0])), 1.0))

    def parts(self, count: int) -> list[Stretch]:
        """Up to `count` stretches of about equal length, which split no interval."""
        times = self._times
        cuts = np.linspace(times[0], times[-1], count + 1)
        if not self._data.exact_times:
            rows = np.rint(np.interp(cuts, times, np.arange(len(times)))).astype(np.intp)
            cuts = times[np.unique(rows)]
        counts = np.diff(self._cumulative[np.searchsorted(times, cuts, "right") - 1])
        return [Stretch(*part) for part in zip(cuts, cuts[1:], counts, strict=False)]

    def change(self, earlier: Stretch, later: Stretch) -> int:
        """1 for a clear rise in the rate, -1 for a clear fall, and otherwise 0."""
        if not _matters(earlier.rate, later.rate):
            return 0
        deviations = _deviations(earlier, later) / self.spread
        return int(np.sign(deviations)) if abs(deviations) > _DEVIATIONS else 0

    def contradicts(self, stretch: Stretch, expected: float) -> bool:
        chance = _DEVIATIONS * self.spread * math.sqrt(max(expected, 1))
        return _matters(stretch.failures, expected) and abs(stretch.failures - expected) > chance


def _deviations(earlier: Stretch, later: Stretch) -> float:
    """How far the later count is from its share of both, in binomial standard deviations."""
    both, share = earlier.failures + later.failures, later.length / (earlier.length + later.length)
    return (later.failures - both * share) / math.sqrt(both * share * (1 - share))


def _matters(one: float, other: float) -> bool:
    return max(one, other) > _RATIO * min(one, other)
