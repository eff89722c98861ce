"""Functions on lanes that keep their digits near zero and far from it."""

import math

from cpsrel.kernels.compiling import inlined
from cpsrel.kernels.elementary import exp, larger, log, log1p_ratio, polynomial, smaller
from cpsrel.kernels.lanes import Lanes, low_bits_to_exponent, spread, sqrt

# Adding this rounds to a whole number, and leaves its biased exponent in the low bits.
_ROUNDER = 2.0**52 + 1023
_LN2 = math.log(2)
_EXPM1_SERIES = tuple(1 / math.factorial(k) for k in range(13, 1, -1))
# Further from zero than this, ln(1 + e^x) is e^x or x to all digits.
_TAIL = 200.0


@inlined
def expm1(x: Lanes) -> Lanes:
    """e^x - 1 for x up to 709."""
    x = larger(x, spread(-40.0))
    biased = x * (1 / _LN2) + _ROUNDER
    rest = x - (biased - _ROUNDER) * _LN2
    power = low_bits_to_exponent(biased)
    return (rest + rest * rest * polynomial(_EXPM1_SERIES, rest)) * power + (power - 1.0)


@inlined
def log1p(x: Lanes) -> Lanes:
    """ln(1 + x) for x >= 0."""
    return x * log1p_ratio(x)


@inlined
def log_of_large(x: Lanes) -> Lanes:
    """ln x up to the largest double."""
    return 2.0 * log(sqrt(x))


@inlined
def log1p_of_exp(exponent: Lanes, factor: Lanes) -> tuple[Lanes, Lanes]:
    """ln(1 + factor e^exponent) as `value` e^shift, where the shift keeps it from underflowing.

    A value that has been shifted is so small that any smooth function is linear in it.
    """
    held = larger(smaller(exponent, spread(_TAIL)), spread(-_TAIL))
    beyond, zero = exponent - held, spread(0.0)
    return log1p(factor * exp(held)) + larger(beyond, zero), smaller(beyond, zero)
