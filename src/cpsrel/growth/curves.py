"""The catalogue of growth curves: where to look for each one's shape, and its named parameters.

To add a curve, write its formula in `kernels/fitting/formulas.py` and list it in `CURVES`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpsrel._checks import Floats
from cpsrel.kernels.fitting import formulas
from cpsrel.kernels.fitting.rates import Formula, curve_log_rates, formula_address, interval_table
from cpsrel.kernels.fitting.search import Box

Parameters = tuple[tuple[float, ...], str | None]
"""The values, and at a boundary a description of the limiting curve."""

# A curve whose rate falls by e^-80 within the narrowest interval is a step, to any precision.
_STEEPEST = 80.0
_STEP = "a step, with all failures at one time"


@dataclass(frozen=True)
class FittedCurve:
    """A curve's shape coordinates, and the mean `total` that it reaches over a `span` of time."""

    name: str
    first: float
    second: float
    total: float
    span: float
    steep: bool = False
    """Whether the search ran on toward a step."""

    def log_rates(self, left: Floats | float, width: Floats | float) -> Floats:
        """ln of the mean intensity over intervals of model time."""
        count = np.broadcast(left, width).size
        if self.total == 0:
            return np.full(count, -np.inf)
        intervals = interval_table(left / self.span, width / self.span)
        logs = np.empty(intervals.shape[1])
        address = formula_address(CURVES[self.name].formula)
        curve_log_rates(address, intervals, self.first, self.second, logs)
        return logs[:count] + (math.log(self.total) - math.log(self.span))

    def rise(self, left: Floats | float, width: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(width > 0, width * np.exp(self.log_rates(left, width)), 0.0)

    def mean(self, time: Floats) -> Floats:
        return self.rise(0.0, time)

    def intensity(self, time: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self.log_rates(time, 0.0))

    @property
    def parameters(self) -> dict[str, float]:
        curve = CURVES[self.name]
        if self.total == 0:
            return dict.fromkeys(curve.parameters, math.nan) | {"a": 0.0}
        return dict(zip(curve.parameters, curve.interpret(self)[0], strict=True))

    @property
    def limit(self) -> str | None:
        """The limiting curve, if there is no finite optimum."""
        return CURVES[self.name].interpret(self)[1]

    @property
    def remaining(self) -> float:
        """The failures expected after the span, for ever."""
        bounded = CURVES[self.name].bounded or self.total == 0
        return max(self.parameters["a"] - self.total, 0.0) if bounded else math.inf

    @property
    def complexity(self) -> float:
        """The number of parameters that were fitted."""
        return len(CURVES[self.name].parameters) if self.total else 0


@dataclass(frozen=True)
class CurveFamily:
    formula: Formula
    parameters: tuple[str, ...]
    search_space: Callable[[float], tuple[Box, Floats]]
    """From the narrowest interval's share of the span: the box, and a grid of starts within it."""
    interpret: Callable[[FittedCurve], Parameters]
    bounded: bool = True
    """Whether the mean levels off, at the parameter `a`."""


def _grid(first: Floats, second: Floats | float = 0.0) -> Floats:
    grid = np.empty((len(first), np.size(second), 2))
    grid[..., 0], grid[..., 1] = first[:, None], second
    return grid


def _rate_space(narrowest: float) -> tuple[Box, Floats]:
    highest = math.log1p(_STEEPEST / narrowest)
    return (0.0, highest, 0.0, 0.0), _grid(np.arange(0.15, highest - 1.5, 0.35))


def _power_space(narrowest: float) -> tuple[Box, Floats]:
    highest = math.log(_STEEPEST / narrowest)
    return (-36.0, highest, 0.0, 0.0), _grid(np.arange(-4.0, highest - 1.5, 0.35))


def _inflection_space(narrowest: float) -> tuple[Box, Floats]:
    (_, highest, _, _), _ = _rate_space(narrowest)
    earliest = 2.0 - math.log(narrowest)
    # Turning points spread evenly over the span, and then geometrically toward its start.
    turns = np.append(-np.log(np.linspace(1.0, 0.2, 17)), np.arange(1.85, earliest, 0.25))
    box = 0.0, highest, 0.0, earliest + 40.0
    return box, _grid(np.arange(0.4, highest - 2.0, 0.4), turns)


def _saturating(
    found: Callable[[float], float], slow_limit: str
) -> Callable[[FittedCurve], Parameters]:
    """For a F(bt), given F and what the curve becomes as b falls to zero."""

    def interpret(fitted: FittedCurve) -> Parameters:
        if fitted.steep:
            return (fitted.total, math.inf), _STEP
        if fitted.first == 0:
            return (math.inf, 0.0), slow_limit
        rate = math.expm1(fitted.first)
        return (fitted.total / found(rate), rate / fitted.span), None

    return interpret


def _delayed_found(x: float) -> float:
    """1 - (1 + x) e^-x, by its series where that would cancel."""
    if x < 0.1:
        return math.exp(-x) * sum(x**k / math.factorial(k) for k in range(2, 14))
    return -math.expm1(-x) - x * math.exp(-x)


def _interpret_power(fitted: FittedCurve) -> Parameters:
    if fitted.steep or fitted.first < -25:
        return ((fitted.total, 0.0) if fitted.first < 0 else (math.nan, math.inf)), _STEP
    power = math.exp(fitted.first)
    with np.errstate(over="ignore"):
        return (fitted.total * float(np.exp(-power * math.log(fitted.span))), power), None


def _interpret_inflection(fitted: FittedCurve) -> Parameters:
    if fitted.steep:
        return (fitted.total, math.inf, math.nan), _STEP
    rate, z = math.expm1(fitted.first), fitted.second
    if z == 0:
        if rate == 0:
            return (math.inf, 0.0, math.nan), "a straight line, with a constant failure rate"
        return (math.inf, rate / fitted.span, math.inf), "exponential growth, as c rises for ever"
    found = -math.expm1(rate * math.expm1(-z) - z)
    if rate == 0:
        return (fitted.total / found, 0.0, -1.0), "a hyperbola, as c falls to -1 and b to 0"
    with np.errstate(over="ignore"):
        c = float(np.exp(rate * math.exp(-z) - z)) * -math.expm1(-rate) / found - 1
    return (fitted.total / found, rate / fitted.span, c), None


CURVES = {
    "GO": CurveFamily(
        formulas.goel_okumoto,
        ("a", "b"),
        _rate_space,
        _saturating(lambda x: -math.expm1(-x), "a straight line, with a constant failure rate"),
    ),
    "DSS": CurveFamily(
        formulas.delayed_s_shaped,
        ("a", "b"),
        _rate_space,
        _saturating(_delayed_found, "a parabola, with a failure rate that keeps rising"),
    ),
    "ISS": CurveFamily(
        formulas.inflection_s_shaped, ("a", "b", "c"), _inflection_space, _interpret_inflection
    ),
    "RH": CurveFamily(formulas.power_law, ("a", "b"), _power_space, _interpret_power, False),
}
