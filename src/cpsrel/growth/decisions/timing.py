"""When a falling figure reaches a target, and when testing stops paying. Time runs from now."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpsrel._checks import Floats

OverTime = Callable[[Floats], Floats]

_SHARES = np.linspace(0, 1, 65)
_REFINEMENTS = 2


@dataclass(frozen=True)
class Costs:
    in_test: float
    """Of a failure before release."""
    in_field: float
    """Of one after it."""
    per_time: float
    """Of testing for a unit of time."""


def time_until(figure: OverTime, target: float, grid: Floats) -> float:
    """From when on `figure` stays at or below `target`. Infinite if not by the end of `grid`."""
    above = np.flatnonzero(~(figure(grid) <= target))
    if not len(above):
        return 0.0
    if above[-1] == len(grid) - 1:
        return math.inf
    return _fall(figure, target, grid[above[-1]], grid[above[-1] + 1])


def cheapest_release(intensity: OverTime, rise: OverTime, costs: Costs, grid: Floats) -> float:
    """The time in `grid`'s range with the least cost. `rise` gives the failures from now on.

    Waiting turns field failures into test failures, and pays while they come often enough. So the
    least cost lies at an end, or where the intensity falls through the break-even rate.
    """
    if not costs.per_time:
        return float(grid[-1])
    saving = costs.in_field - costs.in_test
    even = costs.per_time / saving
    pays = intensity(grid) > even
    falls = np.flatnonzero(pays[:-1] & ~pays[1:]).tolist()
    times = np.array(
        [0.0, *(_fall(intensity, even, grid[k], grid[k + 1]) for k in falls), grid[-1]]
    )
    return float(times[np.argmin(costs.per_time * times - saving * rise(times))])


def _fall(figure: OverTime, target: float, early: float, late: float) -> float:
    """Where `figure` falls to `target`, between a time above it and one that is not."""
    for _ in range(_REFINEMENTS):
        times = early + (late - early) * _SHARES
        values = figure(times)
        row = int(np.flatnonzero(~(values[:-1] <= target)).max(initial=0))
        early, late = times[row : row + 2].tolist()
    high, low = values[row : row + 2].tolist()
    share = (high - target) / (high - low) if low < high < math.inf else 1.0
    return early + (late - early) * min(max(share, 0.0), 1.0)
