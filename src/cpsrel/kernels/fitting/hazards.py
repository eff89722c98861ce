"""Formulas of curves whose mean is a constant less e^(-D v(u)): GO on a clock v of its own.

D is e^shift - 1, so a shift of zero is the limit in which the mean is the clock itself. For a
steepness k the shift is (1 + k) * second, so that `second` places the turn of a steep curve.
"""

import math

from cpsrel.kernels.compiling import inlined
from cpsrel.kernels.elementary import exp, larger, log, log1p_ratio, smaller
from cpsrel.kernels.fitting.formulas import Rate, decay_moments, goel_okumoto, power_law
from cpsrel.kernels.fitting.log_time import at_origin, log_interval
from cpsrel.kernels.lanes import Lanes, spread, where

Reading = tuple[Lanes, Lanes, Lanes]
"""A clock's value as factor * e^exponent, and its slope along `first`, over e^exponent."""

# A cumulative hazard of e^300 leaves no survivor, and its square is still a double.
_HIGHEST_EXPONENT = 300.0
_DEEPEST_LOGARITHM = 500.0


@inlined
def _surviving(width: Lanes, pace: Rate, clock: Reading, shift: float, weight: float) -> Rate:
    """The rate for D = weight * e^shift, from the clock's own rate and its lower reading.

    The slopes are along `first` at a fixed shift, and along the shift, where dD = e^shift.
    """
    factor, exponent, slope, _ = pace
    exponent = exponent + shift
    growth = exp(smaller(exponent, _HIGHEST_EXPONENT))
    gap = where(width > 0.0, width * factor * growth, 0.0)
    zeroth, moment, _ = decay_moments(weight * gap)
    within = gap * moment / zeroth
    scale = exp(smaller(clock[1] + shift, _HIGHEST_EXPONENT))
    before = clock[0] * scale
    # Where the hazard is high, `zeroth` undoes the growth, so the two must meet in the factor.
    high = exponent > (0.0 if weight > 0 else math.inf)
    return (
        factor * zeroth * where(high, growth, 1.0),
        where(high, 0.0, exponent) - weight * before,
        slope * (1.0 - weight * within) - weight * clock[2] * scale,
        -(before + within),
    )


@inlined
def _turning(rate: Rate, steepness: float, along_first: float, second: float) -> Rate:
    """Slopes for shift = (1 + steepness) * second, given the steepness's slope along `first`."""
    return rate[0], rate[1], rate[2] + along_first * second * rate[3], (1 + steepness) * rate[3]


@inlined
def _exponential_clock(x: Lanes, k: float) -> Reading:
    """(e^(kx) - 1) / k for any x, with first = ln(1 + k)."""
    size, ahead = larger(x, -x), larger(x, 0.0)
    zeroth, moment, _ = decay_moments(k * size)
    return x * zeroth, k * ahead, (1 + k) * x * (ahead * zeroth - size * moment)


@inlined
def weibull(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """The clock is u^k, with first = ln k."""
    k = math.exp(first)
    shift = (1 + k) * second
    power = k * log(left)
    clock = spread(1.0), power, where(left > 0.0, power, 0.0)
    pace = power_law(left, width, first, 0.0)
    return _turning(_surviving(width, pace, clock, shift, -math.expm1(-shift)), k, k, second)


@inlined
def gumbel_min(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """The clock's rate is e^(k(u - 1)), with first = ln(1 + k)."""
    k = math.expm1(first)
    shift = (1 + k) * second
    factor, exponent, slope = _exponential_clock(left, k)
    clock = factor, exponent - k, slope - (1 + k) * factor
    pace = goel_okumoto(1.0 - (left + width), width, first, 0.0)
    return _turning(_surviving(width, pace, clock, shift, -math.expm1(-shift)), k, 1 + k, second)


@inlined
def gumbel_max(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """The clock runs back from u = 1 at the rate e^(-ku), with first = ln(1 + k)."""
    k = math.expm1(first)
    shift = (1 + k) * second
    right = left + width
    factor, _, slope = _exponential_clock(1.0 - right, k)
    clock = factor, -k * smaller(right, 1.0), slope - (1 + k) * factor
    pace = goel_okumoto(left, width, first, 0.0)
    return _turning(_surviving(width, pace, clock, shift, -math.expm1(-shift)), k, 1 + k, second)


@inlined
def frechet(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """The clock is (u^-k - 1) / k, with first = ln(1 + k). Here D = e^-shift, and is never zero."""
    k = math.expm1(first)
    end, log_width, stretch = log_interval(left, width)
    factor, exponent, slope, _ = goel_okumoto(end - log_width, log_width, first, 0.0)
    later = log_width < math.inf
    pace = (
        stretch * where(later, factor, 1.0),
        where(later, exponent, math.inf),
        where(later, slope, 0.0),
        spread(0.0),
    )
    rate = _surviving(width, pace, _exponential_clock(-end, k), -(1 + k) * second, 1.0)
    origin = at_origin(left + width, math.inf if k > 0 else math.exp(-second))
    return _turning((rate[0] * origin, rate[1], rate[2], -rate[3]), k, 1 + k, second)


@inlined
def musa_okumoto(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """Mean ln(1 + bu) / ln(1 + b), with first = ln(1 + ln(1 + b)): a step needs a vast b."""
    depth = math.expm1(first)
    kept = min(depth, _DEEPEST_LOGARITHM)
    floor, climb = math.exp(-kept), -math.expm1(-kept)
    right = left + width
    # 1 + bu at each end, over 1 + b. Only at u = 0 does it matter that `floor` is too high.
    low, high = floor + climb * left, floor + climb * right
    excess = where(left > 0.0, 0.0, depth - kept)
    gain = climb * width / low
    zeroth, moment, _ = decay_moments(gain * log1p_ratio(gain) + where(width > 0.0, excess, 0.0))
    span_zeroth, span_moment, _ = decay_moments(spread(depth))
    fall_low, fall_high = floor * (1.0 - left) / low, floor * (1.0 - right) / high
    slope = fall_high + (fall_low - fall_high) * moment / zeroth - span_moment / span_zeroth
    exponent = where(width > 0.0, 0.0, excess)
    return span_zeroth / (high * zeroth), exponent, (1 + depth) * slope, spread(0.0)


@inlined
def pareto(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """The clock is Musa and Okumoto's mean, and the shift is `second` itself."""
    factor, _, slope, _ = musa_okumoto(spread(0.0), left, first, 0.0)
    clock = left * factor, spread(0.0), left * factor * slope
    pace = musa_okumoto(left, width, first, 0.0)
    return _surviving(width, pace, clock, second, -math.expm1(-second))
