"""2^x on lanes, which takes a quarter fewer steps than e^x: its reduction is one subtraction."""

import math

from numpy.polynomial import chebyshev

from cpsrel.kernels.compiling import inlined
from cpsrel.kernels.elementary import polynomial
from cpsrel.kernels.lanes import Lanes, low_bits_to_exponent, where

LOG2_E = 1 / math.log(2)
# Adding this rounds a double to a whole number, and leaves that as an exponent in its low bits.
_ROUNDER = 2.0**52 + 1023


def _economised_series() -> tuple[float, ...]:
    """Twelve terms that are as good on [-1/2, 1/2] as fourteen of Taylor's."""
    taylor = [(math.log(2) / 2) ** k / math.factorial(k) for k in range(20)]
    short = chebyshev.cheb2poly(chebyshev.poly2cheb(taylor)[:12])
    return (*(float(short[k]) * 2**k for k in range(11, 0, -1)), 1.0)


_SERIES = _economised_series()


@inlined
def exp2(x: Lanes) -> Lanes:
    """For x up to 1023, and zero below -1021."""
    biased = x + _ROUNDER
    rest = x - (biased - _ROUNDER)
    return where(x < -1021.0, 0.0, polynomial(_SERIES, rest) * low_bits_to_exponent(biased))
