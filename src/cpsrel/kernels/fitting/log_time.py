"""Intervals on the scale of ln u, for curves that are a distribution of the logarithm of time."""

import math

from cpsrel.kernels.compiling import inlined
from cpsrel.kernels.elementary import log, log1p_ratio
from cpsrel.kernels.lanes import Lanes, where

# The intensity at time zero is taken here, and then multiplied by `at_origin`.
_EARLIEST = 1e-150


@inlined
def log_interval(left: Lanes, width: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """ln of the right end, the width in ln u, and that over the width in u.

    An interval from zero is infinitely wide in ln u, and its third value is 1 / width.
    """
    left = where(left + width > 0.0, left, _EARLIEST)
    later = left > 0.0
    stretch = where(later, log1p_ratio(width / left) / left, 1.0 / width)
    return log(left + width), where(later, stretch * width, math.inf), stretch


@inlined
def at_origin(right: Lanes, power: float) -> Lanes:
    """One, except at time zero, where a mean like u^power has an infinite or zero intensity."""
    return where(right > 0.0, 1.0, math.inf if power < 1 else (1.0 if power == 1 else 0.0))
