"""From each curve's shape coordinates to its named parameters, and the limit that it is at."""

from __future__ import annotations

import math
from collections.abc import Callable
from math import inf, nan
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from cpsrel.growth.curves import FittedCurve

Parameters = tuple[tuple[float, ...], str | None]
"""The values, and at a boundary a description of the limiting curve."""

LINE = "a straight line, with a constant failure rate"
_STEP = "a step, with all failures at one time"
_POWER_LAW = "a power law (RH), which never levels off"
_DECAY = "an exponential curve (GO)"
_GROWTH = "exponential growth"
_LOGARITHM = "a logarithm (musa_okumoto), which never levels off"
# The search cannot tell a smaller trend from none.
_ROUNDING = 1e-9


def saturating(
    found: Callable[[float], float], slow_limit: str
) -> Callable[[FittedCurve], Parameters]:
    """For a F(bt), given F and what the curve becomes as b falls to zero."""

    def interpret(fitted: FittedCurve) -> Parameters:
        if fitted.steep:
            return (fitted.total, inf), _STEP
        if fitted.first == 0:
            return (inf, 0.0), slow_limit
        rate = math.expm1(fitted.first)
        return (fitted.total / found(rate), rate / fitted.span), None

    return interpret


def delayed_found(x: float) -> float:
    """1 - (1 + x) e^-x, by its series where that would cancel."""
    if x < 0.1:
        return math.exp(-x) * sum(x**k / math.factorial(k) for k in range(2, 14))
    return -math.expm1(-x) - x * math.exp(-x)


def power(fitted: FittedCurve) -> Parameters:
    if fitted.steep or fitted.first < -25:
        return ((fitted.total, 0.0) if fitted.first < 0 else (nan, inf)), _STEP
    b = math.exp(fitted.first)
    with np.errstate(over="ignore"):
        return (fitted.total * float(np.exp(-b * math.log(fitted.span))), b), None


def inflection(fitted: FittedCurve) -> Parameters:
    if fitted.steep:
        return (fitted.total, inf, nan), _STEP
    rate, z = math.expm1(fitted.first), fitted.second
    if z == 0:
        if rate == 0:
            return (inf, 0.0, nan), LINE
        return (inf, rate / fitted.span, inf), "exponential growth, as c rises for ever"
    found = -math.expm1(rate * math.expm1(-z) - z)
    if rate == 0:
        return (fitted.total / found, 0.0, -1.0), "a hyperbola, as c falls to -1 and b to 0"
    with np.errstate(over="ignore"):
        c = float(np.exp(rate * math.exp(-z) - z)) * -math.expm1(-rate) / found - 1
    return (fitted.total / found, rate / fitted.span, c), None


def musa_okumoto(fitted: FittedCurve) -> Parameters:
    if fitted.steep:
        return (0.0, inf), _STEP
    if fitted.first == 0:
        return (inf, 0.0), LINE
    depth = math.expm1(fitted.first)
    return (fitted.total / depth, _exp(_log_expm1(depth)) / fitted.span), None


def pareto(fitted: FittedCurve) -> Parameters:
    if fitted.steep:
        return (fitted.total, nan, 0.0), _STEP
    depth, hazard = math.expm1(fitted.first), math.expm1(fitted.second)
    if depth == 0:
        limit = _exponential(fitted, -hazard)
        return (limit[0], inf if hazard else nan, inf), limit[1]
    scale = fitted.span * _exp(-_log_expm1(depth))
    if hazard == 0:
        return (inf, 0.0, scale), _LOGARITHM
    return (fitted.total / -math.expm1(-hazard), hazard / depth, scale), None


def shape_and_scale(found: Callable[[float], float]) -> Callable[[FittedCurve], Parameters]:
    """For a F((t / scale)^shape), given F."""

    def interpret(fitted: FittedCurve) -> Parameters:
        if fitted.steep:
            return _step(fitted)
        shape = math.exp(fitted.first)
        if fitted.second == 0:
            return (inf, shape, inf), _power_law(shape)
        level = _log_expm1((1 + shape) * fitted.second)
        return (fitted.total / found(_exp(level)), shape, fitted.span * _exp(-level / shape)), None

    return interpret


def frechet(fitted: FittedCurve) -> Parameters:
    if fitted.steep:
        return _step(fitted)
    shape = math.expm1(fitted.first)
    if shape == 0:
        return (inf, 0.0, inf), _power_law(math.exp(-fitted.second))
    level = -(1 + shape) * fitted.second - math.log(shape)
    return (fitted.total * _exp(_exp(level)), shape, fitted.span * _exp(level / shape)), None


def gamma(fitted: FittedCurve) -> Parameters:
    if fitted.steep:
        return _step(fitted)
    shape = math.exp(fitted.first)
    if fitted.second == 0:
        return (inf, shape, inf), _power_law(shape)
    scale = fitted.span / ((1 + shape) * math.expm1(fitted.second))
    return (_mean_at(fitted, scale * (2 * shape + 200)), shape, scale), None


def lognormal(fitted: FittedCurve) -> Parameters:
    if fitted.steep:
        return _step(fitted)
    precision, tilt = math.expm1(2 * fitted.first), math.exp(fitted.second)
    if precision == 0:
        return (inf, inf, inf), _power_law(tilt)
    mode = tilt / precision - 1 / tilt
    found = 0.5 * math.erfc(mode * math.sqrt(precision / 2))
    return (fitted.total / found if found else inf, precision**-0.5, fitted.span * _exp(mode)), None


def normal(fitted: FittedCurve) -> Parameters:
    if fitted.steep:
        return _step(fitted)
    precision, tilt = math.expm1(2 * fitted.first), 2 * math.sinh(fitted.second)
    if precision == 0:
        return _flattened(fitted, tilt, inf)
    location = fitted.span * (math.exp(fitted.second) + tilt / precision)
    scale = fitted.span / math.sqrt(precision)
    return (_mean_at(fitted, max(location, 0.0) + 10 * scale), location, scale), None


def logistic(fitted: FittedCurve) -> Parameters:
    if fitted.steep:
        return _step(fitted)
    k, share = math.expm1(fitted.first), fitted.second
    if k == 0 or share in (0, 1):
        return _flattened(fitted, -k if share else k, fitted.span / k if k else inf)
    location = 1 - share + math.log((1 - share) / share) / k
    a = fitted.total * (1 + _exp(k * (location - 1))) / -math.expm1(-k)
    return (a, fitted.span * location, fitted.span / k), None


def gumbel_min(fitted: FittedCurve) -> Parameters:
    if fitted.steep:
        return _step(fitted)
    k = math.expm1(fitted.first)
    if k == 0 or fitted.second == 0:
        return _flattened(fitted, k - math.expm1(fitted.second), fitted.span / k if k else inf)
    level = _log_expm1((1 + k) * fitted.second) - math.log(k)
    found = -math.expm1(_exp(level) * math.expm1(-k))
    return (fitted.total / found, fitted.span * (1 - level / k), fitted.span / k), None


def gumbel_max(fitted: FittedCurve) -> Parameters:
    if fitted.steep:
        return _step(fitted)
    k = math.expm1(fitted.first)
    if k == 0 or fitted.second == 0:
        return _flattened(fitted, math.expm1(fitted.second) - k, fitted.span / k if k else inf)
    level = _log_expm1((1 + k) * fitted.second) - math.log(k)
    kept = math.expm1(-_exp(level)) / math.expm1(_exp(level) * math.expm1(-k))
    a = fitted.total * kept * _exp(_exp(level - k))
    return (a, fitted.span * level / k, fitted.span / k), None


def _step(fitted: FittedCurve) -> Parameters:
    return (fitted.total, nan, nan), _STEP


def _power_law(b: float) -> str:
    return LINE if abs(b - 1) < _ROUNDING else _POWER_LAW


def _exponential(fitted: FittedCurve, growth: float) -> tuple[float, str]:
    """`a` and the description of an intensity e^(growth u)."""
    if growth < -_ROUNDING:
        return fitted.total / -math.expm1(growth), _DECAY
    return inf, _GROWTH if growth > _ROUNDING else LINE


def _flattened(fitted: FittedCurve, growth: float, scale: float) -> Parameters:
    """A truncated distribution of which only one tail is seen, as its location has run off."""
    a, limit = _exponential(fitted, growth)
    return (a, nan if limit == LINE else math.copysign(inf, growth), scale), limit


def _mean_at(fitted: FittedCurve, time: float) -> float:
    return _exp(float(fitted.log_rates(0.0, time)[0]) + math.log(time))


def _exp(x: float) -> float:
    return math.exp(x) if x < 709.78 else inf


def _log_expm1(x: float) -> float:
    return x + math.log(-math.expm1(-x))
