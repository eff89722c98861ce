"""`exp` and `log` on lanes, to within two units in the last place. Numba's own are scalar."""

import math

import numpy as np

from cpsrel.kernels.compiling import inlined
from cpsrel.kernels.lanes import (
    Lanes,
    every,
    exponent_to_low_bits,
    join_bits,
    low_bits_to_exponent,
    spread,
    where,
)

# Adding 2^52 rounds a double to a whole number and leaves that in its low bits.
_WHOLE = 2.0**52
_BIAS = 1023.0
# The first part has 32 bits, so its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)
_SQRT_HALF = math.sqrt(0.5)


def shortened(series: list[float], low: float, high: float, terms: int) -> tuple[float, ...]:
    """The polynomial that meets a long series at Chebyshev's points. Highest powers come first."""
    nodes = low + (high - low) * np.sin((np.arange(terms) + 0.5) * np.pi / (2 * terms)) ** 2
    divisor, rest = np.poly(nodes), np.array(series)
    for lead in range(len(rest) - terms):
        rest[lead : lead + terms + 1] -= rest[lead] * divisor
    return tuple(rest[-terms:].tolist())


EXCESS_SERIES = [1 / math.factorial(k) for k in range(20, 1, -1)]
"""Of (e^x - 1 - x) / x²."""
EXCESS_AROUND_ZERO = shortened(EXCESS_SERIES, -math.log(2) / 2, math.log(2) / 2, 10)
_EXP_SERIES = (*EXCESS_AROUND_ZERO, 1.0, 1.0)
_ATANH_SERIES = tuple(2 / k for k in range(21, 1, -2))


@inlined
def polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    """Highest power first, and an even number of them. Two interleaved chains halve the wait."""
    square = x * x
    odd, even = spread(coefficients[0]), spread(coefficients[1])
    for k in range(2, len(coefficients), 2):
        odd = odd * square + coefficients[k]
        even = even * square + coefficients[k + 1]
    return odd * x + even


@inlined
def exp(x: Lanes) -> Lanes:
    """e^x for x up to 709. It is zero below -708, where doubles lose digits and turn slow."""
    biased = x * _LOG2_E + (_WHOLE + _BIAS)
    doublings = biased - (_WHOLE + _BIAS)
    rest = x - doublings * _LN2_HIGH - doublings * _LN2_LOW
    return where(x < -708.0, 0.0, polynomial(_EXP_SERIES, rest) * low_bits_to_exponent(biased))


@inlined
def log(x: Lanes) -> Lanes:
    """ln x for x between 1e-307 and 1e307, and exact at zero and infinity."""
    biased = join_bits(exponent_to_low_bits(x * _SQRT_HALF), _WHOLE)
    doublings = biased - (_WHOLE + _BIAS - 1)
    near_one = x * low_bits_to_exponent((_WHOLE + _BIAS) - doublings)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    square = ratio * ratio
    series = 2.0 * ratio + ratio * square * polynomial(_ATANH_SERIES, square)
    value = doublings * _LN2_HIGH + (series + doublings * _LN2_LOW)
    return where(x < 1e-307, -math.inf, where(x < math.inf, value, x))


@inlined
def log1p_ratio(x: Lanes) -> Lanes:
    """ln(1 + x) / x for x >= 0. Dividing by the x that survives in 1 + x undoes its rounding."""
    rounded = 1.0 + x
    return where(rounded > 1.0, log(rounded) / (rounded - 1.0), 1.0)


@inlined
def exp_excess(x: Lanes) -> Lanes:
    """e^x - 1 - x, by its series where that would cancel."""
    if every((x < -0.34) | (x > 0.34)):
        return exp(x) - 1.0 - x
    small = (x < 0.346) & (x > -0.346)
    series = x * x * polynomial(EXCESS_AROUND_ZERO, x)
    return series if every(small) else where(small, series, exp(x) - 1.0 - x)


@inlined
def smaller(x: Lanes, y: Lanes) -> Lanes:
    return where(y < x, y, x)


@inlined
def larger(x: Lanes, y: Lanes) -> Lanes:
    return where(y > x, y, x)
