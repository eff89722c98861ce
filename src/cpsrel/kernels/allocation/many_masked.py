"""The truncated rule for one interval with many masked failures.

The tilt makes the terms, taken as independent distributions, add up to about the masked count. Then
nothing overflows, and far tails can be cut.
"""

import math

import numpy as np

from cpsrel.kernels.compiling import (
    OutIndexMatrix,
    OutIndices,
    OutMatrix,
    OutVector,
    Vector,
    helper,
    inlined,
)
from cpsrel.kernels.elementary import sum_of
from cpsrel.kernels.lanes import WIDTH, load, spread, store, total

_NEGLIGIBLE = 1e-24
# Columns of `spans`: where a component's terms lie, and the sum of those before it.
_LOW, _HIGH, _BEFORE_LOW, _BEFORE_HIGH = range(4)


@helper
def allocate_many(
    known: Vector, count: int, shares: OutVector, work: OutMatrix, spans: OutIndexMatrix
) -> None:
    """Replace `shares` by the expected counts.

    Rows of `work`: each component's terms, the product of those before it, and two spares. Every
    row starts with a margin of one lane, and is kept zero for a lane around its span.
    """
    # The component that is likeliest to take a masked failure sets the unit of the tilt.
    largest, leader = 0.0, 0
    for component in range(len(known)):
        largest = max(largest, shares[component])
    for component in range(len(known)):
        shares[component] /= largest
        if shares[component] * (known[leader] + 1) > shares[leader] * (known[component] + 1):
            leader = component
    lowest = (known[leader] + 1) / shares[leader] / (len(known) + 1)
    highest = 2 * (known[leader] + 1 + 2 * count) / shares[leader]
    _centred_terms(known, shares, lowest, highest, count, work, spans)
    _convolve_forward(count, work, spans)
    _convolve_backward(known, count, work, spans, shares)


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
    tilt = min(max((count + sum_of(known)) / sum_of(shares), lowest), highest)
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
        # One place past the last that matters keeps a tiny share's effect to first order.
        after = work[components + component + 1]
        while low < high and after[WIDTH + low] < _NEGLIGIBLE:
            low += 1
        while high > low + 1 and after[WIDTH + high - 1] < _NEGLIGIBLE:
            high -= 1


@inlined
def _convolve_backward(
    known: Vector, count: int, work: OutMatrix, spans: OutIndexMatrix, out: OutVector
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
        out[component] = known[component] + total(excess) / total(mass)
        later, spare, low, high = spare, later, next_low, next_high


@inlined
def _fence(work: OutMatrix, origin: int, low: int, high: int) -> None:
    store(work, origin + low - WIDTH, 0.0)
    store(work, origin + high + 1, 0.0)
