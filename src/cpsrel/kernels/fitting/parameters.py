"""From each curve's shape coordinates to its named parameters, and the limit that it is at.

A single fit calls these as plain Python, and a batch calls them compiled.
"""

import math
from collections.abc import Callable
from enum import IntEnum, auto
from functools import cache
from math import inf, nan
from typing import NamedTuple

from cpsrel.kernels.compiling import Kernel, Matrix, OutMatrix, helper

# Columns of a fitted shape. The mean is that at the end of the span, and the ending the search's.
FIRST, SECOND, TOTAL, ENDING, STEEP = range(5)
SHAPE_COLUMNS = 5
# The search cannot tell a smaller trend from none.
_ROUNDING = 1e-9


class Limit(IntEnum):
    """What a curve becomes where it has no finite optimum."""

    NONE = 0
    STEP = auto()
    LINE = auto()
    PARABOLA = auto()
    HYPERBOLA = auto()
    POWER_LAW = auto()
    LOGARITHM = auto()
    DECAY = auto()
    GROWTH = auto()
    GROWTH_WITH_C = auto()


class Shape(NamedTuple):
    first: float
    second: float
    total: float
    span: float
    steep: bool


Parameters = tuple[tuple[float, float, float], Limit]
"""A curve with two parameters has NaN for a third."""
Naming = Callable[[Shape], Parameters]


@cache
def naming_kernel(naming: Naming) -> Kernel:
    def name_all(shapes: Matrix, span: float, out: OutMatrix) -> None:
        """A row of `out` for each parameter, and last one for the limit."""
        for row in range(len(shapes)):
            own = shapes[row, FIRST], shapes[row, SECOND], shapes[row, TOTAL]
            values, limit = naming(Shape(own[0], own[1], own[2], span, shapes[row, STEEP] > 0))
            out[0, row], out[1, row], out[2, row] = values
            out[3, row] = limit.value

    return Kernel(name_all, naming.__name__)


@helper
def goel_okumoto(fitted: Shape) -> Parameters:
    return _saturating(fitted, -math.expm1(-math.expm1(fitted.first)), Limit.LINE)


@helper
def delayed_s_shaped(fitted: Shape) -> Parameters:
    return _saturating(fitted, _delayed_found(math.expm1(fitted.first)), Limit.PARABOLA)


@helper
def _saturating(fitted: Shape, found: float, slow_limit: Limit) -> Parameters:
    """For a F(bt), given F at the end and what the curve becomes as b falls to zero."""
    if fitted.steep:
        return (fitted.total, inf, nan), Limit.STEP
    if fitted.first == 0:
        return (inf, 0.0, nan), slow_limit
    return (fitted.total / found, math.expm1(fitted.first) / fitted.span, nan), Limit.NONE


@helper
def _delayed_found(x: float) -> float:
    """1 - (1 + x) e^-x, by its series where that would cancel."""
    if x >= 0.1:
        return -math.expm1(-x) - x * math.exp(-x)
    term, series = x, 0.0
    for k in range(2, 14):
        term *= x / k
        series += term
    return math.exp(-x) * series


@helper
def power(fitted: Shape) -> Parameters:
    if fitted.steep or fitted.first < -25:
        return ((fitted.total, 0.0, nan) if fitted.first < 0 else (nan, inf, nan)), Limit.STEP
    b = math.exp(fitted.first)
    return (fitted.total * _exp(-b * math.log(fitted.span)), b, nan), Limit.NONE


@helper
def inflection(fitted: Shape) -> Parameters:
    if fitted.steep:
        return (fitted.total, inf, nan), Limit.STEP
    rate, z = math.expm1(fitted.first), fitted.second
    if z == 0:
        if rate == 0:
            return (inf, 0.0, nan), Limit.LINE
        return (inf, rate / fitted.span, inf), Limit.GROWTH_WITH_C
    found = -math.expm1(rate * math.expm1(-z) - z)
    if rate == 0:
        return (fitted.total / found, 0.0, -1.0), Limit.HYPERBOLA
    c = _exp(rate * math.exp(-z) - z) * -math.expm1(-rate) / found - 1
    return (fitted.total / found, rate / fitted.span, c), Limit.NONE


@helper
def musa_okumoto(fitted: Shape) -> Parameters:
    if fitted.steep:
        return (0.0, inf, nan), Limit.STEP
    if fitted.first == 0:
        return (inf, 0.0, nan), Limit.LINE
    depth = math.expm1(fitted.first)
    return (fitted.total / depth, _exp(_log_expm1(depth)) / fitted.span, nan), Limit.NONE


@helper
def pareto(fitted: Shape) -> Parameters:
    if fitted.steep:
        return (fitted.total, nan, 0.0), Limit.STEP
    depth, hazard = math.expm1(fitted.first), math.expm1(fitted.second)
    if depth == 0:
        limit = _exponential(fitted, -hazard)
        return (limit[0], inf if hazard else nan, inf), limit[1]
    scale = fitted.span * _exp(-_log_expm1(depth))
    if hazard == 0:
        return (inf, 0.0, scale), Limit.LOGARITHM
    return (fitted.total / -math.expm1(-hazard), hazard / depth, scale), Limit.NONE


@helper
def weibull(fitted: Shape) -> Parameters:
    return _shape_and_scale(fitted, False)


@helper
def loglogistic(fitted: Shape) -> Parameters:
    return _shape_and_scale(fitted, True)


@helper
def _shape_and_scale(fitted: Shape, by_odds: bool) -> Parameters:
    """(t / scale)^shape is the odds of having been found, or else the cumulative hazard."""
    if fitted.steep:
        return _step(fitted)
    shape = math.exp(fitted.first)
    if fitted.second == 0:
        return (inf, shape, inf), _power_law(shape)
    level = _log_expm1((1 + shape) * fitted.second)
    found = 1 / (1 + 1 / _exp(level)) if by_odds else -math.expm1(-_exp(level))
    return (fitted.total / found, shape, fitted.span * _exp(-level / shape)), Limit.NONE


@helper
def frechet(fitted: Shape) -> Parameters:
    if fitted.steep:
        return _step(fitted)
    shape = math.expm1(fitted.first)
    if shape == 0:
        return (inf, 0.0, inf), _power_law(math.exp(-fitted.second))
    level = -(1 + shape) * fitted.second - math.log(shape)
    return (fitted.total * _exp(_exp(level)), shape, fitted.span * _exp(level / shape)), Limit.NONE


@helper
def gamma(fitted: Shape) -> Parameters:
    """Short of a limit, `a` is left for the caller to read off the curve."""
    if fitted.steep:
        return _step(fitted)
    shape = math.exp(fitted.first)
    if fitted.second == 0:
        return (inf, shape, inf), _power_law(shape)
    scale = fitted.span / ((1 + shape) * math.expm1(fitted.second))
    return (nan, shape, scale), Limit.NONE


@helper
def lognormal(fitted: Shape) -> Parameters:
    if fitted.steep:
        return _step(fitted)
    precision, tilt = math.expm1(2 * fitted.first), math.exp(fitted.second)
    if precision == 0:
        return (inf, inf, inf), _power_law(tilt)
    mode = tilt / precision - 1 / tilt
    found = 0.5 * math.erfc(mode * math.sqrt(precision / 2))
    return (
        fitted.total / found if found else inf,
        1 / math.sqrt(precision),
        fitted.span * _exp(mode),
    ), Limit.NONE


@helper
def normal(fitted: Shape) -> Parameters:
    """Short of a limit, `a` is left for the caller to read off the curve."""
    if fitted.steep:
        return _step(fitted)
    precision, tilt = math.expm1(2 * fitted.first), 2 * math.sinh(fitted.second)
    if precision == 0:
        return _flattened(fitted, tilt, inf)
    location = fitted.span * (math.exp(fitted.second) + tilt / precision)
    scale = fitted.span / math.sqrt(precision)
    return (nan, location, scale), Limit.NONE


@helper
def logistic(fitted: Shape) -> Parameters:
    if fitted.steep:
        return _step(fitted)
    k, share = math.expm1(fitted.first), fitted.second
    if k == 0 or not 0 < share < 1:
        return _flattened(fitted, -k if share else k, fitted.span / k if k else inf)
    location = 1 - share + math.log((1 - share) / share) / k
    a = fitted.total * (1 + _exp(k * (location - 1))) / -math.expm1(-k)
    return (a, fitted.span * location, fitted.span / k), Limit.NONE


@helper
def gumbel_min(fitted: Shape) -> Parameters:
    if fitted.steep:
        return _step(fitted)
    k = math.expm1(fitted.first)
    if k == 0 or fitted.second == 0:
        return _flattened(fitted, k - math.expm1(fitted.second), fitted.span / k if k else inf)
    level = _log_expm1((1 + k) * fitted.second) - math.log(k)
    found = -math.expm1(_exp(level) * math.expm1(-k))
    return (fitted.total / found, fitted.span * (1 - level / k), fitted.span / k), Limit.NONE


@helper
def gumbel_max(fitted: Shape) -> Parameters:
    if fitted.steep:
        return _step(fitted)
    k = math.expm1(fitted.first)
    if k == 0 or fitted.second == 0:
        return _flattened(fitted, math.expm1(fitted.second) - k, fitted.span / k if k else inf)
    level = _log_expm1((1 + k) * fitted.second) - math.log(k)
    kept = math.expm1(-_exp(level)) / math.expm1(_exp(level) * math.expm1(-k))
    a = fitted.total * kept * _exp(_exp(level - k))
    return (a, fitted.span * level / k, fitted.span / k), Limit.NONE


@helper
def _step(fitted: Shape) -> Parameters:
    return (fitted.total, nan, nan), Limit.STEP


@helper
def _power_law(b: float) -> Limit:
    return Limit.LINE if abs(b - 1) < _ROUNDING else Limit.POWER_LAW


@helper
def _exponential(fitted: Shape, growth: float) -> tuple[float, Limit]:
    """`a` and the limit of an intensity e^(growth u)."""
    if growth < -_ROUNDING:
        return fitted.total / -math.expm1(growth), Limit.DECAY
    return inf, Limit.GROWTH if growth > _ROUNDING else Limit.LINE


@helper
def _flattened(fitted: Shape, growth: float, scale: float) -> Parameters:
    """A truncated distribution of which only one tail is seen, as its location has run off."""
    a, limit = _exponential(fitted, growth)
    return (a, nan if limit == Limit.LINE else math.copysign(inf, growth), scale), limit


@helper
def _exp(x: float) -> float:
    return math.exp(x) if x < 709.78 else inf


@helper
def _log_expm1(x: float) -> float:
    return x + math.log(-math.expm1(-x))
