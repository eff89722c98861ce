"""What a fit minimises, with the curve's scale solved in closed form.

An objective takes a problem, (formula address, intervals, observed, workspace for rates), and the
shape coordinates. Observations are divided by their total, so that tolerances need no units. It
returns its value, its two slopes, how much of the value may be rounding, and the fitted total.
"""

import math

from cpsrel.kernels.compiling import Matrix, OutMatrix, OutVector, Vector, helper
from cpsrel.kernels.elementary import exp, log
from cpsrel.kernels.fitting.rates import evaluate, rate_at
from cpsrel.kernels.lanes import WIDTH, load, spread, store, total, where

Problem = tuple[int, Matrix, OutVector, OutMatrix]
Score = tuple[float, float, float, float, float]

_ROUNDING = 2e-15


@helper
def observe(counts: Vector, likelihood: bool, observed: OutVector) -> float:
    """Lay out counts for an objective, and return their total. -1 marks the unused lanes."""
    whole = 0.0
    for row in range(len(counts)):
        whole += counts[row]
        observed[row] = counts[row] if likelihood else whole
    for row in range(len(observed)):
        observed[row] = observed[row] / whole if row < len(counts) else -1.0
    return whole


@helper
def objective(problem: Problem, likelihood: bool, first: float, second: float) -> Score:
    address, intervals, observed, rates = problem
    evaluate(address, intervals, first, second, rates)
    return _poisson(observed, rates) if likelihood else _squares(intervals, observed, rates)


@helper
def _squares(intervals: Matrix, observed: Vector, rates: OutMatrix) -> Score:
    """Squared error of cumulative counts. Every interval starts at zero."""
    size = len(observed)
    whole_factor, whole_exponent = rates[0, size - 1], rates[1, size - 1]
    norm = overlap = along_first = along_second = spread(0.0)
    for index in range(0, size, WIDTH):
        factor, exponent, slope_first, slope_second = rate_at(rates, index)
        y = load(observed, index)
        shape = load(intervals, size + index) * factor * exp(exponent - whole_exponent)
        shape = where(y < 0.0, 0.0, shape)
        store(rates, index, shape)
        norm += shape * shape
        overlap += shape * y
        along_first += shape * shape * slope_first
        along_second += shape * shape * slope_second
    inverse = 1.0 / total(norm)
    scale = total(overlap) * inverse
    # Slopes are taken about their means, which keeps the scale's rounding out of the gradient.
    mean_first, mean_second = total(along_first) * inverse, total(along_second) * inverse

    squares = along_first = along_second = spread(0.0)
    for index in range(0, size, WIDTH):
        shape, _, slope_first, slope_second = rate_at(rates, index)
        y, fitted = load(observed, index), shape * scale
        residual = where(y < 0.0, 0.0, fitted - y)
        squares += residual * residual
        along_first += residual * fitted * (slope_first - mean_first)
        along_second += residual * fitted * (slope_second - mean_second)
    value, blur = total(squares), _ROUNDING * scale * math.sqrt(total(norm))
    noise = blur * (math.sqrt(value) + blur)
    return value, 2 * total(along_first), 2 * total(along_second), noise, scale * whole_factor


@helper
def _poisson(observed: Vector, rates: OutMatrix) -> Score:
    """Minus the log-likelihood for each failure, less what does not depend on the shape."""
    last = len(observed) - 1
    value = magnitude = along_first = along_second = spread(0.0)
    for index in range(0, last, WIDTH):
        factor, exponent, slope_first, slope_second = rate_at(rates, index)
        share = load(observed, index)
        seen = share > 0.0
        log_factor = log(factor / rates[0, last])
        value -= where(seen, share * (log_factor + (exponent - rates[1, last])), 0.0)
        size = where(log_factor < 0.0, -log_factor, log_factor) - exponent
        magnitude += where(seen, share * size, 0.0)
        along_first -= where(seen, share * (slope_first - rates[2, last]), 0.0)
        along_second -= where(seen, share * (slope_second - rates[3, last]), 0.0)
    noise = _ROUNDING * (1 + abs(total(magnitude)) + abs(rates[1, last]))
    return total(value), total(along_first), total(along_second), noise, 1.0
