"""Gives a crowded grid of thetas from the sums at a few of them.

The log-likelihood is analytic in theta away from independence. Over an octave, in which the
distance from independence doubles, its Chebyshev series falls to rounding error within `KNOTS`
terms. Each series is checked, and one that has not fallen so far is not used.
"""

import math

import numpy as np

from cpsrel.kernels.compiling import (
    Indices,
    Kernel,
    Matrix,
    OutIndices,
    OutMatrix,
    OutVector,
    Vector,
    helper,
)

KNOTS = 24
CROWDED = 32
"""An octave with this many thetas is interpolated."""

# Nearer to independence, rounding would move the knots of a family that begins at theta = 1.
_LEAST_EXPONENT, _OCTAVES = -12, 64
_ANGLES = (np.arange(KNOTS) + 0.5) * np.pi / KNOTS
_MANTISSAS = (np.cos(_ANGLES) + 3) / 4
# Multiples of pi are taken off in whole numbers, so that the cosines keep their last digits.
_QUARTERS = np.outer(2 * np.arange(KNOTS) + 1, np.arange(KNOTS)) % (4 * KNOTS)
_TRANSFORM = np.cos(np.minimum(_QUARTERS, 4 * KNOTS - _QUARTERS) * np.pi / (2 * KNOTS)) * 2 / KNOTS
# The last terms of a series, together, as a share of its mean size plus the number of points.
_TAIL, _TOLERANCE = 3, 1e-14


@Kernel
def choose_knots(
    thetas: Vector, independence: float, knots: OutVector, sources: OutIndices, places: OutVector
) -> tuple[int, int]:
    """Lists the `knots` of each crowded octave, and then the other thetas, and counts both kinds.

    A theta's source is the first knot of its octave, or else itself among the knots. Its place is
    between -1 and 1 in its octave.
    """
    counts = np.zeros(2 * _OCTAVES + 1, np.int64)
    for index in range(len(thetas)):
        mantissa, exponent = math.frexp(thetas[index] - independence)
        octave = exponent - _LEAST_EXPONENT
        inside = 0 <= octave < _OCTAVES
        sources[index] = 2 * octave + (mantissa < 0) if inside else 2 * _OCTAVES
        places[index] = 4 * abs(mantissa) - 3
        counts[sources[index]] += inside

    firsts, used = np.empty(len(counts), np.int64), 0
    for slot in range(len(counts)):
        if counts[slot] >= CROWDED:
            end = math.ldexp(1.0 - 2 * (slot % 2), slot // 2 + _LEAST_EXPONENT)
            for k in range(KNOTS):
                knots[used + k] = independence + end * _MANTISSAS[k]
            firsts[slot] = used
            used += KNOTS

    interpolating = used
    for index in range(len(thetas)):
        if counts[sources[index]] >= CROWDED:
            sources[index] = firsts[sources[index]]
        else:
            knots[used], sources[index] = thetas[index], used
            used += 1
    return interpolating, used


@Kernel
def interpolate(
    sums: Matrix,
    interpolating: int,
    points: int,
    sources: Indices,
    places: Vector,
    totals: OutMatrix,
) -> bool:
    """From each series' `sums` at the knots. Returns whether any total is left as NaN."""
    series, unsettled = np.empty(interpolating), False
    for row in range(len(sums)):
        for first in range(0, interpolating, KNOTS):
            unsettled |= not _expand(sums[row, first:], points, series[first:])
        for index in range(len(sources)):
            first = sources[index]
            if first < interpolating:
                totals[row, index] = _clenshaw(series[first:], places[index])
            else:
                totals[row, index] = sums[row, first]
    return unsettled


@helper
def _expand(values: Vector, points: int, series: OutVector) -> bool:
    """The Chebyshev series of one octave, which begins with NaN if it has not settled."""
    middle = values[KNOTS // 2]
    for order in range(KNOTS):
        series[order] = 0.0
    for k in range(KNOTS):
        for order in range(KNOTS):
            series[order] += (values[k] - middle) * _TRANSFORM[k, order]
    series[0] = middle + series[0] / 2
    tail = 0.0
    for order in range(KNOTS - _TAIL, KNOTS):
        tail += abs(series[order])
    settled = tail <= _TOLERANCE * (abs(series[0]) + points)
    if not settled:
        series[0] = math.nan
    return bool(settled)


@helper
def _clenshaw(series: Vector, place: float) -> float:
    last = before = 0.0
    for order in range(KNOTS - 1, 0, -1):
        last, before = 2 * place * last + (series[order] - before), last
    return float(series[0] + (place * last - before))
