"""A family's distribution function and log density, each point at its own theta."""

import math
from functools import cache

import numpy as np

from cpsrel.kernels.compiling import Kernel, OutMatrix
from cpsrel.kernels.copulas.formulas import NEGLIGIBLE, Floats, Formulas, variant
from cpsrel.kernels.copulas.stable import log1p
from cpsrel.kernels.elementary import larger, smaller
from cpsrel.kernels.lanes import WIDTH, load, padded, spread, store, where


def cdf(formulas: Formulas, u: Floats, v: Floats, theta: Floats | float) -> Floats:
    """Of two vectors, at any theta of the family."""
    return _run(_cdf(formulas), u, v, theta)


def logpdf(formulas: Formulas, u: Floats, v: Floats, theta: Floats) -> Floats:
    """Of points that are not singular, at finite thetas other than that of independence."""
    return _run(_logpdf(formulas), u, v, theta)


def _run(kernel: Kernel, u: Floats, v: Floats, theta: Floats | float) -> Floats:
    """The kernels read rows of u, v and theta, and write over the first."""
    count = len(u)
    rows = np.zeros((3, padded(count)))
    rows[0, :count], rows[1, :count], rows[2][:count] = u, v, theta
    kernel(rows)
    return rows[0, :count]


@cache
def _cdf(formulas: Formulas) -> Kernel:
    inside, independence = formulas.cdf, formulas.INDEPENDENCE

    def evaluate_cdf(rows: OutMatrix) -> None:
        size = rows.shape[1]
        for at in range(0, size, WIDTH):
            u, v, theta = load(rows, at), load(rows, size + at), load(rows, 2 * size + at)
            low, high, strength = smaller(u, v), larger(u, v), theta - independence
            value = smaller(inside(low, high, theta), low)
            value = where(larger(strength, -strength) < NEGLIGIBLE, low * high, value)
            value = where(theta > -math.inf, value, larger(high - 1.0 + low, spread(0.0)))
            store(rows, at, where((low > 0.0) & (high < 1.0) & (theta < math.inf), value, low))

    return Kernel(evaluate_cdf, variant(formulas))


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
