"""The arithmetic and the failure laws of expressions, on numbers or on arrays over time."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from cpsrel.errors import InputError


class Operation(NamedTuple):
    least: int
    most: int | None
    value: Callable[..., Any]
    is_law: bool = False
    """Whether `value` gives the chances of both failing and working."""


def _require(holds: Any, rule: str, value: Any) -> None:
    if not np.all(holds):
        holds, value = np.broadcast_arrays(holds, value)
        raise InputError(f"{rule}, but is {value[~holds].flat[0]:.15g}")


def _survival(hazard: Any) -> tuple[Any, Any]:
    return -np.expm1(-hazard), np.exp(-hazard)


def _exponential(rate: Any, time: Any) -> tuple[Any, Any]:
    _require(rate >= 0, "the rate must not be negative", rate)
    _require(time >= 0, "the time must not be negative", time)
    return _survival(rate * time)


def _weibull(scale: Any, shape: Any, shift: Any, time: Any) -> tuple[Any, Any]:
    _require(scale > 0, "the scale must be positive", scale)
    _require(shape > 0, "the shape must be positive", shape)
    return _survival((np.maximum(time - shift, 0) / scale) ** shape)


def _repaired(on_demand: Any, rate: Any, repair: Any, time: Any) -> tuple[Any, Any]:
    _require((on_demand >= 0) & (on_demand <= 1), "a probability must lie from 0 to 1", on_demand)
    _require(np.minimum(rate, repair) >= 0, "a rate must not be negative", np.minimum(rate, repair))
    mixed, unmixed = _exponential(rate + repair, time)
    share = mixed / np.where(rate + repair > 0, rate + repair, 1)
    return on_demand * unmixed + rate * share, (1 - on_demand) * unmixed + repair * share


def _tested(rate: Any, interval: Any, first: Any, time: Any) -> tuple[Any, Any]:
    """At the moment of a test, what it finds is not yet repaired."""
    _require(interval > 0, "the interval between tests must be positive", interval)
    _require(first >= 0, "the time of the first test must not be negative", first)
    since = np.mod(time - first, interval)
    return _exponential(rate, np.where(time <= first, time, np.where(since > 0, since, interval)))


def _lognormal_mean(first: Any, second: Any, level: Any = None) -> Any:
    """From the mean, error factor and level; or from the mean and deviation of the logarithm."""
    return np.exp(first + second**2 / 2) if level is None else first


def _gamma_mean(shape: Any, scale: Any) -> Any:
    _require(np.minimum(shape, scale) > 0, "a parameter must be positive", np.minimum(shape, scale))
    return shape * scale


def _beta_mean(alpha: Any, beta: Any) -> Any:
    _require(np.minimum(alpha, beta) > 0, "a parameter must be positive", np.minimum(alpha, beta))
    return alpha / (alpha + beta)


def _fold(function: Callable[..., Any], *values: Any) -> Any:
    return reduce(function, values)


_UNARY: dict[str, Any] = {"neg": np.negative, "not": np.logical_not}
_UNARY |= {name: getattr(np, name) for name in ("abs", "ceil", "floor", "sqrt", "exp", "log")}
_UNARY |= {name: getattr(np, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")}
_UNARY |= {name: getattr(np, name) for name in ("sinh", "cosh", "tanh", "log10")}
_BINARY: dict[str, Any] = {"pow": np.power, "mod": np.fmod, "eq": np.equal, "df": np.not_equal}
_BINARY |= {"lt": np.less, "gt": np.greater, "leq": np.less_equal, "geq": np.greater_equal}
_FOLDED: dict[str, Any] = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide}
_FOLDED |= {"min": np.minimum, "max": np.maximum, "and": np.logical_and, "or": np.logical_or}

# A random deviate stands for its mean.
OPERATIONS = {
    **{name: Operation(1, 1, function) for name, function in _UNARY.items()},
    **{name: Operation(2, 2, function) for name, function in _BINARY.items()},
    **{name: Operation(1, None, partial(_fold, function)) for name, function in _FOLDED.items()},
    "pi": Operation(0, 0, lambda: np.pi),
    "mean": Operation(1, None, lambda *values: sum(values) / len(values)),
    "ite": Operation(3, 3, np.where),
    "exponential": Operation(2, 2, _exponential, is_law=True),
    "Weibull": Operation(4, 4, _weibull, is_law=True),
    "GLM": Operation(4, 4, _repaired, is_law=True),
    "periodic-test": Operation(4, 4, _tested, is_law=True),
    "uniform-deviate": Operation(2, 2, lambda lowest, highest: (lowest + highest) / 2),
    "normal-deviate": Operation(2, 2, lambda mean, _: mean),
    "lognormal-deviate": Operation(2, 3, _lognormal_mean),
    "gamma-deviate": Operation(2, 2, _gamma_mean),
    "beta-deviate": Operation(2, 2, _beta_mean),
}
