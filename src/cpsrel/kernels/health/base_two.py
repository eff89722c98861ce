"""Powers and logarithms to base 2 along a row of a block, to a few units in the last place.

Each takes two passes, the reduction and then the series. In one loop, as in `elementary`, the
processor mostly waits on a long chain of steps, and takes half as long again.
"""

import math

from cpsrel.kernels.compiling import OutMatrix, inlined
from cpsrel.kernels.elementary import polynomial, shortened
from cpsrel.kernels.health import layout as at
from cpsrel.kernels.lanes import (
    WIDTH,
    Lanes,
    exponent_to_low_bits,
    join_bits,
    load,
    low_bits_to_exponent,
    store,
    where,
)

LOG2_E = 1 / math.log(2)
# Adding 2^52 rounds a double to a whole number, and leaves that in its low bits.
_WHOLE = 2.0**52
_BIASED = _WHOLE + 1023
_SQRT_HALF = math.sqrt(0.5)
_REDUCED = at.REDUCED * at.BLOCK
_TAYLOR = [math.log(2) ** k / math.factorial(k) for k in range(20, 0, -1)]
_POWER_SERIES = (*shortened(_TAYLOR, -0.5, 0.5, 11), 1.0)
_ATANH_SERIES = tuple(2 * LOG2_E / k for k in range(19, 0, -2))


@inlined
def begin_exp2(x: Lanes, block: OutMatrix, row: int, i: int, spare: OutMatrix) -> None:
    """For x up to 1023. Below -1021, 2^x is zero."""
    biased = x + _BIASED
    vanishes = x < -1021.0
    store(spare, _REDUCED + i, where(vanishes, 0.0, x - (biased - _BIASED)))
    store(block, row + i, where(vanishes, 0.0, low_bits_to_exponent(biased)))


@inlined
def finish_exp2(size: int, block: OutMatrix, row: int, spare: OutMatrix) -> None:
    for i in range(0, size, WIDTH):
        fraction = polynomial(_POWER_SERIES, load(spare, _REDUCED + i))
        store(block, row + i, fraction * load(block, row + i))


@inlined
def exp2_in_place(size: int, factor: float, block: OutMatrix, row: int, spare: OutMatrix) -> None:
    """Replace x by 2^(factor x)."""
    for i in range(0, size, WIDTH):
        begin_exp2(factor * load(block, row + i), block, row, i, spare)
    finish_exp2(size, block, row, spare)


@inlined
def add_log2(
    start: int, stop: int, factor: float, block: OutMatrix, source: int, row: int, spare: OutMatrix
) -> None:
    """Add factor log2(x) to `row`, for x from 0 to 1 in `source`. Below 1e-307, x is zero."""
    for i in range(start, stop, WIDTH):
        x = load(block, source + i)
        doublings = join_bits(exponent_to_low_bits(x * _SQRT_HALF), _WHOLE) - (_BIASED - 1)
        near_one = x * low_bits_to_exponent(_BIASED - doublings)
        store(spare, _REDUCED + i, (near_one - 1.0) / (near_one + 1.0))
        whole = where(x < 1e-307, -math.inf, doublings)
        store(block, row + i, load(block, row + i) + factor * whole)
    for i in range(start, stop, WIDTH):
        ratio = load(spare, _REDUCED + i)
        fraction = polynomial(_ATANH_SERIES, ratio * ratio)
        store(block, row + i, load(block, row + i) + factor * ratio * fraction)
