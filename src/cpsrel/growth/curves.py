"""The catalogue of growth curves.

To add a curve, write its formula and its `parameters.py` under `kernels/fitting`, and its search
space in `curve_spaces.py`, and list it in `CURVES` and in `studies/simulation/curves.py`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpsrel._checks import Floats
from cpsrel.growth import curve_spaces as spaces
from cpsrel.kernels.fitting import bells, formulas, hazards, odds
from cpsrel.kernels.fitting import parameters as named
from cpsrel.kernels.fitting.parameters import Limit
from cpsrel.kernels.fitting.rates import Formula
from cpsrel.kernels.fitting.values import LOG_RATE, RATE, RISE, over_intervals

_LIMITS = {
    Limit.STEP: "a step, with all failures at one time",
    Limit.LINE: "a straight line, with a constant failure rate",
    Limit.PARABOLA: "a parabola, with a failure rate that keeps rising",
    Limit.HYPERBOLA: "a hyperbola, as c falls to -1 and b to 0",
    Limit.POWER_LAW: "a power law (RH), which never levels off",
    Limit.LOGARITHM: "a logarithm (musa_okumoto), which never levels off",
    Limit.DECAY: "an exponential curve (GO)",
    Limit.GROWTH: "exponential growth",
    Limit.GROWTH_WITH_C: "exponential growth, as c rises for ever",
}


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
        return self._over(left, width, LOG_RATE)

    def rise(self, left: Floats | float, width: Floats) -> Floats:
        return self._over(left, width, RISE)

    def mean(self, time: Floats) -> Floats:
        return self.rise(0.0, time)

    def intensity(self, time: Floats) -> Floats:
        return self._over(time, 0.0, RATE)

    def _over(self, left: Floats | float, width: Floats | float, quantity: int) -> Floats:
        shapes = np.array([[self.first, self.second, self.total]])
        formula = CURVES[self.name].formula
        return over_intervals(formula, shapes, self.span, left, width, quantity).ravel()

    @property
    def parameters(self) -> dict[str, float]:
        curve = CURVES[self.name]
        if self.total == 0:
            return dict.fromkeys(curve.parameters, math.nan) | {"a": 0.0}
        (a, *others), limit = self._named()
        if curve.spent_by and not limit:
            a = self._over(0.0, float(curve.spent_by(*others)), RISE).item()
        return dict(zip(curve.parameters, (a, *others), strict=False))

    @property
    def limit(self) -> str | None:
        """The limiting curve, if there is no finite optimum."""
        return _LIMITS.get(self._named()[1])

    def _named(self) -> named.Parameters:
        shape = named.Shape(self.first, self.second, self.total, self.span, self.steep)
        return CURVES[self.name].naming(shape)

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
    search_space: Callable[[float], spaces.Space]
    """From the narrowest interval's share of the span: the box, and a grid of starts within it."""
    naming: named.Naming
    bounded: bool = True
    """Whether the mean levels off, at the parameter `a`."""
    step_sides: tuple[int, ...] = (1, 3)
    """Which of the box's four sides stand for a step."""
    spent_by: Callable[[Any, Any], Any] | None = None
    """Where `a` has no closed form: from the other parameters, a time at which the mean is `a`."""


_SHAPED, _LOCATED = ("a", "shape", "scale"), ("a", "location", "scale")

CLASSIC_CURVES = {
    "GO": CurveFamily(formulas.goel_okumoto, ("a", "b"), spaces.rate, named.goel_okumoto),
    "DSS": CurveFamily(formulas.delayed_s_shaped, ("a", "b"), spaces.rate, named.delayed_s_shaped),
    "ISS": CurveFamily(
        formulas.inflection_s_shaped, ("a", "b", "c"), spaces.inflection, named.inflection
    ),
    "RH": CurveFamily(formulas.power_law, ("a", "b"), spaces.power, named.power, bounded=False),
}
LIKELIHOOD_CURVES = {
    "gamma": CurveFamily(
        bells.gamma,
        _SHAPED,
        spaces.gamma,
        named.gamma,
        step_sides=(0, 1, 3),
        spent_by=lambda shape, scale: scale * (2 * shape + 200),
    ),
    "pareto": CurveFamily(hazards.pareto, _SHAPED, spaces.pareto, named.pareto),
    "lognormal": CurveFamily(
        bells.lognormal, _SHAPED, spaces.lognormal, named.lognormal, step_sides=(1, 2, 3)
    ),
    "loglogistic": CurveFamily(
        odds.loglogistic, _SHAPED, spaces.shape_and_scale, named.loglogistic, step_sides=(0, 1, 3)
    ),
    "weibull": CurveFamily(
        hazards.weibull, _SHAPED, spaces.shape_and_scale, named.weibull, step_sides=(0, 1, 3)
    ),
    "frechet": CurveFamily(
        hazards.frechet, _SHAPED, spaces.frechet, named.frechet, step_sides=(1, 2, 3)
    ),
    "normal": CurveFamily(
        bells.normal,
        _LOCATED,
        spaces.normal,
        named.normal,
        step_sides=(1, 2, 3),
        spent_by=lambda location, scale: np.maximum(location, 0.0) + 10 * scale,
    ),
    "logistic": CurveFamily(
        odds.logistic, _LOCATED, spaces.logistic, named.logistic, step_sides=(1,)
    ),
    "gumbel_max": CurveFamily(hazards.gumbel_max, _LOCATED, spaces.gumbel_max, named.gumbel_max),
    "gumbel_min": CurveFamily(hazards.gumbel_min, _LOCATED, spaces.gumbel_min, named.gumbel_min),
    "musa_okumoto": CurveFamily(
        hazards.musa_okumoto, ("a", "b"), spaces.logarithm, named.musa_okumoto, bounded=False
    ),
}
"""Made for the likelihood, though least squares fits them too."""
CURVES = CLASSIC_CURVES | LIKELIHOOD_CURVES
