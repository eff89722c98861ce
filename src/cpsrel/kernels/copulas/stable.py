"""Functions on lanes that keep their digits near zero, each as short as its range allows."""

import math

from cpsrel.kernels.compiling import inlined
from cpsrel.kernels.elementary import (
    EXCESS_AROUND_ZERO,
    EXCESS_SERIES,
    larger,
    log,
    log1p_ratio,
    shortened,
    smaller,
)
from cpsrel.kernels.lanes import Lanes, low_bits_to_exponent, spread, sqrt, where

# Adding this rounds to a whole number, and leaves its biased exponent in the low bits.
_ROUNDER = 2.0**52 + 1023
_LN2 = math.log(2)
# Further from zero than this, ln(1 + e^x) is e^x or x to all digits.
_TAIL = 200.0

_EXP_UP_TO_LN2 = shortened(EXCESS_SERIES, 0, _LN2, 10)
_ATANH_UP_TO_A_THIRD = shortened([2 / k for k in range(41, 1, -2)], 0, 1 / 9, 10)


@inlined
def _ten_terms(c: tuple[float, ...], x: Lanes) -> Lanes:
    """Highest power first, by Estrin's scheme: these loops wait on the length of their chains."""
    square = x * x
    fourth = square * square
    low = (x * c[6] + c[7]) * square + (x * c[8] + c[9])
    middle = (x * c[2] + c[3]) * square + (x * c[4] + c[5])
    return ((x * c[0] + c[1]) * fourth + middle) * fourth + low


@inlined
def _split_exp(x: Lanes) -> tuple[Lanes, Lanes]:
    """e^x as `power` (1 + `part`), where the power is one of two."""
    biased = x * (1 / _LN2) + _ROUNDER
    rest = x - (biased - _ROUNDER) * _LN2
    return low_bits_to_exponent(biased), rest + rest * rest * _ten_terms(EXCESS_AROUND_ZERO, rest)


@inlined
def floored_exp(x: Lanes) -> Lanes:
    """e^x for x up to 709, and never so small that products with it turn subnormal and slow."""
    power, part = _split_exp(larger(spread(-_TAIL), x))
    return part * power + power


@inlined
def expm1(x: Lanes) -> Lanes:
    """e^x - 1 for x up to 709."""
    return expm1_of_moderate(larger(spread(-_TAIL), x))


@inlined
def expm1_of_moderate(x: Lanes) -> Lanes:
    """For x between -708 and 709."""
    power, part = _split_exp(x)
    return part * power + (power - 1.0)


@inlined
def expm1_of_small(x: Lanes) -> Lanes:
    """For x between 0 and ln 2."""
    return x + x * x * _ten_terms(_EXP_UP_TO_LN2, x)


@inlined
def log1p(x: Lanes) -> Lanes:
    """ln(1 + x) for x >= 0."""
    return x * log1p_ratio(x)


@inlined
def log1p_of_small(x: Lanes) -> Lanes:
    """For x between 0 and 1."""
    ratio = x / (2.0 + x)
    square = ratio * ratio
    return ratio * (2.0 + square * _ten_terms(_ATANH_UP_TO_A_THIRD, square))


@inlined
def log_of_large(x: Lanes) -> Lanes:
    """ln x up to the largest double."""
    return 2.0 * log(sqrt(x))


@inlined
def log_of_small(x: Lanes) -> Lanes:
    """ln x down to the least subnormal number."""
    tiny = x < 1e-300
    return log(where(tiny, x * 2.0**100, x)) - where(tiny, 100 * _LN2, 0.0)


@inlined
def log1p_of_exp(exponent: Lanes, factor: Lanes) -> tuple[Lanes, Lanes]:
    """ln(1 + factor e^exponent) as `value` e^shift, where the shift keeps it from underflowing.

    A value that has been shifted is so small that any smooth function is linear in it.
    """
    held = larger(smaller(exponent, spread(_TAIL)), spread(-_TAIL))
    beyond, zero = exponent - held, spread(0.0)
    return log1p(factor * floored_exp(held)) + larger(beyond, zero), smaller(beyond, zero)
