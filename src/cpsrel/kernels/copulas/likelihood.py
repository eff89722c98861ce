"""Log-likelihoods, compiled for each family from its formulas.

A table has a row for each series. A row holds several fields one after another, each padded to
whole lanes. The last field is a weight, which is zero in the padding.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from cpsrel.kernels.compiling import Kernel, Matrix, OutMatrix, Vector
from cpsrel.kernels.copulas.formulas import Floats, Formulas, variant
from cpsrel.kernels.copulas.stable import expm1, log1p
from cpsrel.kernels.elementary import larger, log, smaller
from cpsrel.kernels.lanes import WIDTH, load, padded, spread, store, total, where

# Sixteen factors of up to 1e19 do not overflow.
_POINTS_A_LOG = 16 * WIDTH
# So many points stay in the nearest cache while every theta visits them.
_POINTS_A_VISIT = 1024


def point_table(formulas: Formulas, u: Floats, v: Floats) -> Floats:
    """For points that are not singular, in one series or a row for each of several."""
    table = _table((u, v), 4, 1.0, (0.5, 0.5))
    _write_features(formulas)(table)
    return table


def cell_table(formulas: Formulas, sides: Sequence[Floats], counts: Floats) -> Floats:
    """For rectangles whose `sides` are the start and end in u, and then in v."""
    return _table([formulas.scale(side) for side in sides], 5, counts, (-0.5, -0.25, -0.5, -0.25))


def _table(
    first: Sequence[Floats], fields: int, weights: Floats | float, padding: Sequence[float]
) -> Floats:
    length = first[0].shape[-1]
    table = np.zeros((first[0].size // length, fields, padded(length)))
    for index, field in enumerate(first):
        table[:, index, :length], table[:, index, length:] = field, padding[index]
    table[:, -1, :length] = weights
    return table.reshape(len(table), -1)


@cache
def _write_features(formulas: Formulas) -> Kernel:
    features = formulas.features

    def write_features(points: OutMatrix) -> None:
        """In place of u and v."""
        size = points.shape[1] // 4
        for row in range(len(points)):
            for at in range(4 * size * row, 4 * size * row + size, WIDTH):
                u, v = load(points, at), load(points, size + at)
                first, second, third = features(smaller(u, v), larger(u, v))
                store(points, at, first)
                store(points, size + at, second)
                store(points, 2 * size + at, third)

    return Kernel(write_features, variant(formulas))


@cache
def point_logliks(formulas: Formulas) -> Kernel:
    density, constants = formulas.density, formulas.density_constants

    def add_points(points: Matrix, thetas: Vector, totals: OutMatrix) -> None:
        """Add the log-likelihood of each series at each theta to `totals`."""
        size = points.shape[1] // 4
        for row in range(len(points)):
            first = 4 * size * row
            for visit in range(first, first + size, _POINTS_A_VISIT):
                stop = min(visit + _POINTS_A_VISIT, first + size)
                for index in range(len(thetas)):
                    theta = spread(thetas[index])
                    offset, power = constants(theta)
                    sums = spread(0.0)
                    for block in range(visit, stop, _POINTS_A_LOG):
                        # The product less one, which keeps its digits near independence.
                        product = spread(0.0)
                        for at in range(block, min(block + _POINTS_A_LOG, stop), WIDTH):
                            features = (
                                load(points, at),
                                load(points, size + at),
                                load(points, 2 * size + at),
                            )
                            plain, excess = density(features, theta)
                            weight = load(points, 3 * size + at)
                            sums += (offset + plain) * weight
                            product += (product + 1.0) * (excess * weight)
                        sums += power * log1p(product)
                    totals[row, index] += total(sums)

    return Kernel(add_points, variant(formulas))


@cache
def cell_logliks(formulas: Formulas) -> Kernel:
    log_strip = formulas.log_strip

    def add_cells(cells: Matrix, thetas: Vector, totals: OutMatrix) -> None:
        """Add the log-probability of one series of rectangles at each theta to `totals`.

        A rectangle is a strip less a shorter one. Cutting across the side that starts lower leaves
        out the diagonal, so the difference is never a vanishing part of the strip.
        """
        size = cells.shape[1] // 5
        for index in range(len(thetas)):
            theta, sums = spread(abs(thetas[index])), spread(0.0)
            for at in range(0, size, WIDTH):
                u_start, u_end = load(cells, at), load(cells, size + at)
                v_start, v_end = load(cells, 2 * size + at), load(cells, 3 * size + at)
                if thetas[index] < 0:
                    v_start, v_end = 1.0 - v_end, 1.0 - v_start
                swap = v_start < u_start
                start, end = where(swap, u_start, v_start), where(swap, u_end, v_end)
                longer = log_strip(where(swap, v_end, u_end), start, end, theta)
                shorter = log_strip(where(swap, v_start, u_start), start, end, theta)
                count = load(cells, 4 * size + at)
                sums += where(count > 0.0, count * (longer + log(-expm1(shorter - longer))), 0.0)
            totals[0, index] += total(sums)

    return Kernel(add_cells, variant(formulas))
