"""Laplace's test of whether failures are growing rarer."""

import math
from dataclasses import dataclass

import numpy as np

from cpsrel.growth.data import FailureData
from cpsrel.growth.fitting import require_data
from cpsrel.growth.trend import Record

GROWTH, NO_TREND, DECAY = "growth", "none", "decay"
_SIGNIFICANT = 0.05


@dataclass(frozen=True)
class TrendTest:
    """The result of `cpsrel.trend_test`."""

    statistic: float
    """Standard normal for a constant Poisson rate, and negative if failures grow rarer."""
    dispersion: float
    """The counts' variance over Poisson's, at least 1."""
    p_value: float
    """Two-sided, of the statistic over the root of the dispersion."""
    verdict: str
    """At 5%: "growth" for fewer failures, "decay" for more, or "none"."""


def trend_test(data: FailureData) -> TrendTest:
    """Laplace's test for reliability growth, on intervals of any widths or on exact times.

    It asks whether failures came earlier than a constant rate would put them. Clustered failures
    would fool the plain test, so its p-value allows for how much neighbouring stretches differ.
    """
    require_data(data)
    return _laplace(data, data.start)


def lack_of_growth(data: FailureData) -> str | None:
    """Why the record gives no ground for extrapolating a fall, if so.

    Its second half is tested too: failures often rise before they fall, and can rise again.
    """
    starts = data.start, Record(data).parts(2)[-1].start
    whole, late = (_laplace(data, start).verdict for start in starts)
    if late == DECAY:
        return "failures became more frequent in the second half of the record"
    if GROWTH in (whole, late):
        return None
    return "failures have become more frequent" if whole == DECAY else "the data show no growth"


def _laplace(data: FailureData, start: float) -> TrendTest:
    rows, spread = data.time > start, Record(data, start).spread
    ends, counts = (data.time[rows] - start) / (data.end - start), data.totals[rows]
    if data.exact_times:
        # A failure that ended observation could have come at no other place in it.
        counts[-1] = 0
        places, variance = ends, 1 / 12
    else:
        widths = np.diff(ends, prepend=0.0)
        places = ends - widths / 2
        variance = float(widths @ (places - 0.5) ** 2)
    scale = math.sqrt(counts.sum() * variance)
    statistic = float(counts @ (places - 0.5)) / scale if scale else 0.0
    p_value = math.erfc(abs(statistic) / spread / math.sqrt(2))
    verdict = NO_TREND if p_value >= _SIGNIFICANT else GROWTH if statistic < 0 else DECAY
    return TrendTest(statistic, spread**2, p_value, verdict)
