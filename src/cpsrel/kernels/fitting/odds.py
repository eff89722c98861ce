"""Formulas of the logistic curves. Their mean is a constant less 1 / Q, where Q = A + B e^power."""

import math

from cpsrel.kernels.compiling import inlined
from cpsrel.kernels.elementary import exp, larger, log, smaller
from cpsrel.kernels.fitting.formulas import Rate, decay_moments, power_law
from cpsrel.kernels.lanes import Lanes, where


@inlined
def _denominator(power: Lanes, base: float, weight: float) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """e^lift / Q; `lift`, which keeps that within range; and d ln Q along A and along B."""
    power = smaller(power, math.inf if weight > 0 else 0.0)
    rising = power > 0.0
    small = exp(where(rising, -power, power))
    fixed, growing = where(rising, small, 1.0), where(rising, 1.0, small)
    inverse = 1.0 / (base * fixed + weight * growing)
    return inverse, larger(power, 0.0), fixed * inverse, growing * inverse


@inlined
def logistic(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """Q = 1 - s + s e^(k(u - 1 + s)), with first = ln(1 + k) and s = second, from 0 to 1.

    So s = 0 is exponential growth, s = 1 is GO, and a steep curve turns at u = 1 - s.
    """
    k, turn = math.expm1(first), 1 - second
    before, after = left - turn, left + width - turn
    zeroth, moment, _ = decay_moments(k * width)
    low, low_lift, low_rest, low_share = _denominator(k * before, turn, second)
    high, high_lift, high_rest, high_share = _denominator(k * after, turn, second)
    centre = after - width * moment / zeroth
    along_k = centre - second * (low_share * before + high_share * after)
    along_s = low_rest + high_rest - (1 + k * second) * (low_share + high_share)
    exponent = where(high_lift > 0.0, 0.0, k * after) - low_lift
    return zeroth * low * high, exponent, (1 + k) * along_k, along_s


@inlined
def loglogistic(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """Q = 1 + (e^shift - 1) u^k, with first = ln k and shift = (1 + k) * second.

    So second = 0 is the power law, and a steep curve turns at u = e^-second.
    """
    k = math.exp(first)
    shift = (1 + k) * second
    weight = -math.expm1(-shift)
    factor, after, slope, _ = power_law(left, width, first, 0.0)
    before = k * log(left)
    lag = where(left + width > 0.0, shift + after, -math.inf)
    low, low_lift, _, low_share = _denominator(shift + before, 1.0, weight)
    high, high_lift, _, high_share = _denominator(lag, 1.0, weight)
    slope -= weight * (where(left > 0.0, low_share * before, 0.0) + high_share * after)
    along_shift = -(low_share + high_share)
    exponent = where(high_lift > 0.0, 0.0, shift + after) - low_lift
    return factor * low * high, exponent, slope + k * second * along_shift, (1 + k) * along_shift
