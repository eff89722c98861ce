"""Indicators of a unit that is repaired, or that degrades and recovers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpsrel import _checks as checks
from cpsrel.errors import InputError
from cpsrel.systems.life.distributions import Weibull
from cpsrel.systems.protocol import Component, as_times, shaped


def availability(mtbf: ArrayLike, mttr: ArrayLike) -> Any:
    """The long-run share of time in service, MTBF / (MTBF + MTTR).

    `mtbf` is the mean time in service from a repair to the next failure, and may be infinite.
    """
    up, down = checks.as_floats("mtbf", mtbf), as_times(mttr, "mttr")
    checks.refuse(~(up > 0), up, checks.element_of("mtbf"), "must be positive")
    try:
        up, down = np.broadcast_arrays(up, down)
    except ValueError:
        raise InputError(f"mtbf has shape {up.shape}, but mttr has shape {down.shape}") from None
    with np.errstate(over="ignore", under="ignore"):
        return shaped(1 / (1 + down.ravel() / up.ravel()), up)


def maintainability(time: ArrayLike, repair: Component | float) -> Any:
    """The chance that a repair is done within each time.

    `repair` is the distribution of repair times, given or fitted, or the mean of exponential ones.
    """
    if not isinstance(repair, Component):
        mttr = checks.number("repair", repair)
        if mttr <= 0:
            raise InputError(f"repair must be a positive mean time, but is {mttr:.15g}")
        repair = Weibull(mttr, 1)
    if hasattr(repair, "unreliability"):
        return repair.unreliability(time)
    return 1 - repair.reliability(as_times(time))


def resilience(
    time: ArrayLike,
    performance: ArrayLike,
    *,
    nominal: float | None = None,
    start: float | None = None,
    end: float | None = None,
    between: str = "linear",
) -> float:
    """The mean share of `nominal` performance that is kept from `start` to `end`.

    By default these are the first performance, and the first and last times. Between samples,
    performance is "linear" or "held". A time given twice marks a jump. Performance above the
    nominal counts as nominal, so that it makes up for no loss.
    """
    times, values = checks.finite("time", time), checks.finite("performance", performance)
    if times.ndim != 1 or len(times) < 2 or values.shape != times.shape:
        raise InputError(
            "time and performance must be lists of the same length, at least 2, but have shapes "
            f"{times.shape} and {values.shape}"
        )
    falls = np.diff(times, prepend=times[0]) < 0
    checks.refuse(falls, times, checks.element_of("time"), "must not be before the time above it")
    checks.require_not_negative(values, checks.element_of("performance"))
    full = values[0] if nominal is None else checks.number("nominal", nominal)
    if full <= 0:
        raise InputError(f"nominal, by default the first performance, must be positive: {full:g}")
    first = times[0] if start is None else checks.number("start", start)
    last = times[-1] if end is None else checks.number("end", end)
    if not times[0] <= first < last <= times[-1]:
        raise InputError(
            f"start must be before end, and both within the record, {times[0]:g} to "
            f"{times[-1]:g}, but they are {first:g} and {last:g}"
        )
    held = checks.choice("between", between, ["linear", "held"]) == "held"

    edges = np.clip(times, first, last)
    rows = np.flatnonzero(np.diff(edges) > 0)
    rise = (0.0 if held else np.diff(values)[rows]) / np.diff(times)[rows]
    ends = [values[rows] + rise * (edges[rows + side] - times[rows]) for side in (0, 1)]
    low, high = np.sort(ends, axis=0)
    # The part of each straight stretch that lies below the nominal.
    below = np.divide(full - low, high - low, out=np.ones(len(rows)), where=high > low).clip(0, 1)
    lost = below * (full - (np.minimum(low, full) + np.minimum(high, full)) / 2)
    return float(1 - np.diff(edges)[rows] @ lost / (full * (last - first)))
