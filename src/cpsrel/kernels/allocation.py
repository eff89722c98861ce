"""Expected counts of each component, once an interval's masked failures are shared out.

Under the truncated rule, a component with n known failures and share p takes e of the M masked ones
with weight p^e n! / (n + e)!, and the e sum to M. Convolving these terms from the first component
forward, and from the last backward, sums over every split without listing any.

Multiplying all shares by one number changes nothing. That tilt is chosen so that the terms, taken
as independent distributions, add up to about M. Then nothing overflows, and far tails can be cut.
"""

import math
from functools import cache

import numpy as np

from cpsrel.kernels import LARGEST_COUNT
from cpsrel.kernels.compiling import (
    Kernel,
    Matrix,
    OutIndexMatrix,
    OutIndices,
    OutMatrix,
    OutVector,
    Vector,
    helper,
    inlined,
)
from cpsrel.kernels.lanes import WIDTH, load, spread, store, total

# Limits of the truncated rule for one interval: its masked failures, and those times components.
MOST_MASKED = 100_000
MOST_TERMS = 5_000_000

# Up to this many masked failures, every term is in range without a search for the tilt.
_FEW_MASKED = 48
_NEGLIGIBLE = 1e-24


@inlined
def allocate_proportional(
    known: Vector, masked: float, shares: Vector, out: OutMatrix, row: int
) -> None:
    whole = _sum(shares)
    for component in range(len(known)):
        extra = masked * (shares[component] / whole) if masked else 0.0
        out[row, component] = known[component] + extra


@helper
def workspace_shapes(
    components: int, most_masked: float
) -> tuple[tuple[int, int], tuple[int, int]]:
    """Shapes for `allocate_truncated`: of its doubles, and of its integers."""
    return (2 * components + 2, int(most_masked) + 1 + 4 * WIDTH), (components, 4)


# Columns of the integer workspace: where a component's terms lie, and the sum of those before it.
_LOW, _HIGH, _BEFORE_LOW, _BEFORE_HIGH = range(4)


@helper
def allocate_truncated(
    known: Vector,
    masked: float,
    shares: Vector,
    out: OutMatrix,
    row: int,
    work: OutMatrix,
    spans: OutIndexMatrix,
) -> None:
    """Rows of `work`: each component's terms, the product of those before it, and two spares.

    Every row starts with a margin of one lane, and is kept zero for a lane around its span.
    """
    components, count = len(known), int(masked)
    if count == 0:
        for component in range(components):
            out[row, component] = known[component]
        return

    # The component that is likeliest to take a masked failure sets the unit of the tilt.
    largest, leader = 0.0, 0
    for component in range(components):
        largest = max(largest, shares[component])
    for component in range(components):
        out[row, component] = shares[component] / largest
        if out[row, component] * (known[leader] + 1) > out[row, leader] * (known[component] + 1):
            leader = component
    tilt = (known[leader] + 1) / out[row, leader]
    if count <= _FEW_MASKED:
        _all_terms(known, out[row], tilt, count, work, spans)
    else:
        highest = 2 * (known[leader] + 1 + 2 * count) / out[row, leader]
        _centred_terms(known, out[row], tilt / (components + 1), highest, count, work, spans)
    _convolve_forward(count, work, spans)
    _convolve_backward(known, count, work, spans, out, row)


@inlined
def _all_terms(
    known: Vector, shares: Vector, tilt: float, count: int, work: OutMatrix, spans: OutIndexMatrix
) -> None:
    for component in range(len(known)):
        term, rate = 1.0, tilt * shares[component]
        for extra in range(count + 1):
            work[component, WIDTH + extra] = term
            term *= rate / (known[component] + extra + 1)
        spans[component, _LOW], spans[component, _HIGH] = 0, count


@helper
def _centred_terms(
    known: Vector,
    shares: Vector,
    lowest: float,
    highest: float,
    count: int,
    work: OutMatrix,
    spans: OutIndexMatrix,
) -> None:
    """Search between two tilts until the terms' means add up to within a deviation of `count`."""
    tilt = min(max((count + _sum(known)) / _sum(shares), lowest), highest)
    for _ in range(200):
        mean, variance = 0.0, 0.0
        for component in range(len(known)):
            rate = tilt * shares[component]
            moments = _likely_terms(
                known[component], rate, count, work[component], spans[component]
            )
            mean, variance = mean + moments[0], variance + moments[1]
        if abs(mean - count) <= math.sqrt(variance) + 1:
            return
        lowest, highest = (tilt, highest) if mean < count else (lowest, tilt)
        tilt = math.sqrt(lowest) * math.sqrt(highest)


@inlined
def _sum(values: Vector) -> float:
    whole = 0.0
    for value in values:
        whole += value
    return whole


@helper
def _likely_terms(
    known: float, rate: float, count: int, terms: OutVector, span: OutIndices
) -> tuple[float, float]:
    """One component's terms, outward from the largest, with a sum of one; mean and variance."""
    mode = int(min(max(rate - known, 0.0), count))
    terms[WIDTH + mode] = 1.0
    low = high = mode
    term = 1.0
    while high < count and term > _NEGLIGIBLE:
        high += 1
        term *= rate / (known + high)
        terms[WIDTH + high] = term
    term = 1.0
    while low > 0 and term > _NEGLIGIBLE:
        term *= (known + low) / rate
        low -= 1
        terms[WIDTH + low] = term
    span[_LOW], span[_HIGH] = low, high

    mass, first, second = 0.0, 0.0, 0.0
    for extra in range(low, high + 1):
        term = terms[WIDTH + extra]
        mass += term
        first += term * (extra - mode)
        second += term * (extra - mode) * (extra - mode)
    scale = 1.0 / mass
    for extra in range(low, high + 1):
        terms[WIDTH + extra] *= scale
    return mode + first * scale, max(second * scale - (first * scale) ** 2, 0.0)


@inlined
def _convolve_forward(count: int, work: OutMatrix, spans: OutIndexMatrix) -> None:
    """For each component, the weight that those before it take s masked failures, for each s."""
    components, stride = len(spans), work.shape[1]
    low = high = 0
    work[components, WIDTH] = 1.0
    for component in range(components):
        before = (components + component) * stride + WIDTH
        _fence(work, before, low, high)
        spans[component, _BEFORE_LOW], spans[component, _BEFORE_HIGH] = low, high
        if component == components - 1:
            return
        fewest, most = spans[component, _LOW], spans[component, _HIGH]
        next_low, next_high = low + fewest, min(high + most, count)
        for taken in range(next_low, next_high + 1, WIDTH):
            weight = spread(0.0)
            for extra in range(max(fewest, taken - high), min(most, taken + WIDTH - 1 - low) + 1):
                term = work[component, np.uint64(WIDTH + extra)]
                weight += load(work, before + taken - extra) * term
            store(work, before + stride + taken, weight)
        low, high = next_low, next_high
        if count > _FEW_MASKED:
            # One place past the last that matters keeps a tiny share's effect to first order.
            after = work[components + component + 1]
            while low < high and after[WIDTH + low] < _NEGLIGIBLE:
                low += 1
            while high > low + 1 and after[WIDTH + high - 1] < _NEGLIGIBLE:
                high -= 1


@inlined
def _convolve_backward(
    known: Vector, count: int, work: OutMatrix, spans: OutIndexMatrix, out: OutMatrix, row: int
) -> None:
    """Carry the weight that the later components take the rest, and read off each expectation."""
    components, stride = len(spans), work.shape[1]
    later, spare = 2 * components * stride + WIDTH, (2 * components + 1) * stride + WIDTH
    low = high = count
    store(work, later + count, 1.0)
    for component in range(components - 1, -1, -1):
        _fence(work, later, low, high)
        before = (components + component) * stride + WIDTH
        fewest, most = spans[component, _LOW], spans[component, _HIGH]
        next_low, next_high = spans[component, _BEFORE_LOW], spans[component, _BEFORE_HIGH]
        mass, excess = spread(0.0), spread(0.0)
        for taken in range(next_low, next_high + 1, WIDTH):
            weight, moment = spread(0.0), spread(0.0)
            for extra in range(max(fewest, low - taken - WIDTH + 1), min(most, high - taken) + 1):
                term = work[component, np.uint64(WIDTH + extra)]
                rest = load(work, later + taken + extra)
                weight += rest * term
                moment += rest * (term * extra)
            store(work, spare + taken, weight)
            reached = load(work, before + taken)
            mass += reached * weight
            excess += reached * moment
        out[row, component] = known[component] + total(excess) / total(mass)
        later, spare, low, high = spare, later, next_low, next_high


@inlined
def _fence(work: OutMatrix, origin: int, low: int, high: int) -> None:
    store(work, origin + low - WIDTH, 0.0)
    store(work, origin + high + 1, 0.0)


@helper
def _usable(known: Vector, masked: float, shares: Vector, truncated: bool) -> bool:
    whole, sound = 0.0, 0.0 <= masked <= LARGEST_COUNT
    for component in range(len(known)):
        sound &= (0.0 <= known[component] <= LARGEST_COUNT) & (shares[component] >= 0.0)
        whole += shares[component]
    if truncated and sound:
        sound = masked == int(masked) and masked <= min(MOST_MASKED, MOST_TERMS / len(known))
    return sound and whole < math.inf and (whole > 0.0 or masked == 0.0)


REFUSED = -1
# One call returns to Python after about this many terms: some tens of milliseconds.
_CALL_TERMS = 2**21


@cache
def allocator(truncated: bool) -> Kernel:
    def allocate(known: Matrix, masked: Vector, shares: Matrix, first: int, out: OutMatrix) -> int:
        """Fill rows from `first` on, and return the next to do, or `REFUSED` for a bad value.

        Values are checked here because NumPy's checks would cost more than a small table's work.
        """
        stop, terms, most_masked = first, 0.0, 0.0
        while stop < len(known) and terms < _CALL_TERMS:
            if not _usable(known[stop], masked[stop], shares[stop], truncated):
                return REFUSED
            most_masked = max(most_masked, masked[stop])
            terms += known.shape[1] * (masked[stop] + 1 if truncated else 1.0)
            stop += 1
        if truncated:
            doubles, integers = workspace_shapes(known.shape[1], most_masked)
            work, spans = np.empty(doubles), np.empty(integers, np.int64)
            for row in range(first, stop):
                allocate_truncated(known[row], masked[row], shares[row], out, row, work, spans)
        else:
            for row in range(first, stop):
                allocate_proportional(known[row], masked[row], shares[row], out, row)
        return stop

    return Kernel(allocate, truncated)
