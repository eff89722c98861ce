"""The mathematics of each curve: its mean failure rate over an interval, up to a constant factor.

Time is in units of the observed span. One formula gives all that a fit needs: the mean is the rate
over (0, u] times u, an interval's rise is its rate times its width, and a width of zero gives the
intensity. Nothing is found by subtracting two means, so the far tail keeps its digits.

A formula takes the left ends and widths of intervals, and two shape coordinates. It returns the
rate as factor * e^exponent, and the slope of the rate's logarithm along each coordinate. The
coordinates are chosen so that limiting curves, such as GO's straight line, can be evaluated too.
"""

import math

from cpsrel.kernels.compiling import inlined
from cpsrel.kernels.elementary import exp, log, polynomial
from cpsrel.kernels.lanes import Lanes, spread, where

Rate = tuple[Lanes, Lanes, Lanes, Lanes]

_SECOND_MOMENT_SERIES = tuple(2 / math.factorial(k + 3) for k in range(15, -1, -1))


@inlined
def decay_moments(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The integrals of e^(-xs), s e^(-xs) and s^2 e^(-xs) over s from 0 to 1, for x >= 0.

    They are linked by parts. The link is stable upward for large x, and downward for small x.
    """
    decay, inverse, small = exp(-x), 1.0 / x, x < 1.0
    second_near = decay * polynomial(_SECOND_MOMENT_SERIES, x)
    first_near = 0.5 * (x * second_near + decay)
    zeroth = where(small, x * first_near + decay, (1.0 - decay) * inverse)
    first = where(small, first_near, (zeroth - decay) * inverse)
    return zeroth, first, where(small, second_near, (2.0 * first - decay) * inverse)


@inlined
def goel_okumoto(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """Intensity e^(-bu), with first = ln(1 + b)."""
    b = math.expm1(first)
    zeroth, moment, _ = decay_moments(b * width)
    return zeroth, -b * left, -(1 + b) * (left + width * moment / zeroth), spread(0.0)


@inlined
def delayed_s_shaped(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """Intensity u e^(-bu), with first = ln(1 + b)."""
    b = math.expm1(first)
    zeroth, moment, second_moment = decay_moments(b * width)
    factor = left * zeroth + width * moment
    centre = left + width * (left * moment + width * second_moment) / factor
    return factor, -b * left, -(1 + b) * centre, spread(0.0)


@inlined
def power_law(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """Mean u^b, with first = ln b."""
    b = math.exp(first)
    right = left + width
    # ln(right / left) / width, corrected for the rounding of their ratio.
    ratio = right / left
    stretch = where(ratio > 1.0, log(ratio) / (ratio - 1.0), 1.0) / left
    zeroth, moment, _ = decay_moments(b * stretch * width)
    later = left > 0.0
    exponent = b * log(right)
    slope = where(later, 1.0 - b * stretch * width * moment / zeroth, 0.0) + exponent
    factor = where(later, b * stretch * zeroth, 1.0 / width)
    # The intensity at time zero is infinite, one or zero.
    started = right > 0.0
    at_zero = math.inf if b < 1 else (1.0 if b == 1 else 0.0)
    return where(started, factor, at_zero), where(started, exponent, 0.0), slope, spread(0.0)


@inlined
def inflection_s_shaped(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """Mean 1 - 1 / Q(u), where Q(u) = 1 + (e^(bu) - 1) / (1 + c), with first = ln(1 + b).

    With z = second, the share of faults still unfound at u = 1 is exp(b e^-z - b - z). So z = 0 is
    the limit of infinite c, b = 0 is the limit c = -1, and a steep curve turns at u = e^-z.
    """
    b, turn = math.expm1(first), math.exp(-second)
    shift = second - b * turn
    depth = second - b * math.expm1(-second)
    span_zeroth, span_moment, _ = decay_moments(spread(b))
    found = -math.expm1(-depth) / span_zeroth
    unfound = math.exp(-depth) / span_zeroth
    # Slopes of found * e^shift, over e^shift.
    along_b = unfound * (1 - turn) + found * (span_moment / span_zeroth - turn)
    along_z = (unfound + found) * (1 + b * turn)

    zeroth, moment, _ = decay_moments(b * width)
    right = left + width
    lead, lag = shift + b * left, shift + b * right
    q_left, left_share, left_slope = _inflection_denominator(left, lead, b, found)
    q_right, right_share, right_slope = _inflection_denominator(right, lag, b, found)
    exponent = where(lag < 0.0, lag, 0.0) - where(lead > 0.0, lead, 0.0)
    shares = left_share + right_share
    slope = right - width * moment / zeroth - shares * along_b - left_slope - right_slope
    return zeroth / (q_left * q_right), exponent, (1 + b) * slope, -shares * along_z


@inlined
def _inflection_denominator(
    u: Lanes, power: Lanes, b: float, found: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Q(u) over e^max(power, 0); d ln Q / d found; and d ln Q / db at fixed found and shift."""
    zeroth, moment, _ = decay_moments(b * u)
    rising = power > 0.0
    small = exp(where(rising, -power, power))
    growth = u * where(rising, 1.0, small)
    scaled = where(rising, small, 1.0) + found * growth * zeroth
    return scaled, growth * zeroth / scaled, found * growth * u * (zeroth - moment) / scaled
