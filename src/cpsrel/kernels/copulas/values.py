"""A family's distribution function and log density, each point at its own theta."""

import math
from collections.abc import Callable
from functools import cache

from cpsrel.kernels.compiling import Kernel, Matrix, OutMatrix, inlined
from cpsrel.kernels.copulas.formulas import NEGLIGIBLE, Floats, Formulas, variant
from cpsrel.kernels.copulas.stable import log1p
from cpsrel.kernels.elementary import larger, smaller
from cpsrel.kernels.lanes import WIDTH, Lanes, in_lanes, load, spread, store, total, where


def cdf(formulas: Formulas, u: Floats, v: Floats, theta: Floats | float) -> Floats:
    """Of two vectors, at any theta of the family."""
    return _run(_cdf(formulas), u, v, theta)


def logpdf(formulas: Formulas, u: Floats, v: Floats, theta: Floats) -> Floats:
    """Of points that are not singular, at finite thetas other than that of independence."""
    return _run(_logpdf(formulas), u, v, theta)


def distance(formulas: Formulas, cells: Floats, theta: float) -> float:
    """The weighted sum of (C - target)². `cells` is u, v, targets and weights, `in_lanes`."""
    return float(_distance(formulas)(cells, theta))


def _run(kernel: Kernel, u: Floats, v: Floats, theta: Floats | float) -> Floats:
    """The kernels read rows of u, v and theta, and write over the first."""
    rows = in_lanes((u, v, theta), (0.0, 0.0, 0.0))
    kernel(rows)
    return rows[0, : len(u)]


@cache
def _with_limits(formulas: Formulas) -> Callable[[Lanes, Lanes, Lanes], Lanes]:
    inside, independence = formulas.cdf, formulas.INDEPENDENCE

    @inlined
    def joint(u: Lanes, v: Lanes, theta: Lanes) -> Lanes:
        low, high, strength = smaller(u, v), larger(u, v), theta - independence
        value = smaller(inside(low, high, theta), low)
        value = where(larger(strength, -strength) < NEGLIGIBLE, low * high, value)
        value = where(theta > -math.inf, value, larger(high - 1.0 + low, spread(0.0)))
        return where((low > 0.0) & (high < 1.0) & (theta < math.inf), value, low)

    return joint


@cache
def _cdf(formulas: Formulas) -> Kernel:
    joint = _with_limits(formulas)

    def evaluate_cdf(rows: OutMatrix) -> None:
        size = rows.shape[1]
        for at in range(0, size, WIDTH):
            store(rows, at, joint(load(rows, at), load(rows, size + at), load(rows, 2 * size + at)))

    return Kernel(evaluate_cdf, variant(formulas))


@cache
def _distance(formulas: Formulas) -> Kernel:
    joint = _with_limits(formulas)

    def sum_squares(cells: Matrix, theta: float) -> float:
        size, sums = cells.shape[1], spread(0.0)
        for at in range(0, size, WIDTH):
            value = joint(load(cells, at), load(cells, size + at), spread(theta))
            gap = value - load(cells, 2 * size + at)
            sums += gap * gap * load(cells, 3 * size + at)
        return float(total(sums))

    return Kernel(sum_squares, variant(formulas))


@cache
def _logpdf(formulas: Formulas) -> Kernel:
    features, density, constants = formulas.features, formulas.density, formulas.density_constants

    def evaluate_logpdf(rows: OutMatrix) -> None:
        size = rows.shape[1]
        for at in range(0, size, WIDTH):
            u, v, theta = load(rows, at), load(rows, size + at), load(rows, 2 * size + at)
            offset, power = constants(theta)
            plain, excess = density(features(smaller(u, v), larger(u, v)), theta)
            store(rows, at, offset + plain + power * log1p(excess))

    return Kernel(evaluate_logpdf, variant(formulas))
