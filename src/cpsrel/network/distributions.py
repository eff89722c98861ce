"""Distributions of delay: each one's maximum likelihood fit, and its chance of a longer delay.

A fit takes sorted delays that are not all equal. Its optimum is then finite and unique, and is
either explicit or the root of one monotone equation within known bounds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpsrel._checks import Floats

Pair = tuple[float, float]


@dataclass(frozen=True)
class Distribution:
    parameters: tuple[str, str]
    positive: bool
    """Whether it has only delays above 0."""
    fit: Callable[[Floats], Pair]
    survival: Callable[..., Floats]


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=1e-300, rtol=1e-13, maxiter=500))


def _fit_gumbel_max(delays: Floats) -> Pair:
    """The scale is the mean less the mean weighted by exp(-delay / scale)."""
    least = delays.min()
    width = (delays - least).mean()
    excess = (delays - least) / width

    def surplus(scale: float) -> float:
        weights = np.exp(excess / -scale)
        return float(scale - 1 + (weights * excess).sum() / weights.sum())

    # Each term of the weighted mean is below the scale, which gives the lower bound.
    scale = _root(surplus, 1 / (len(delays) + 1), 1 + 1e-9)
    shift = -scale * math.log(np.exp(excess / -scale).mean())
    return float(least + shift * width), float(scale * width)


def _fit_gumbel_min(delays: Floats) -> Pair:
    location, scale = _fit_gumbel_max(-delays)
    return -location, scale


def _log_ratios(delays: Floats, base: float) -> Floats:
    """ln(delays / base), with all its digits near the base, and in range far from it."""
    near = np.log1p((np.clip(delays, base / 2, 2 * base) - base) / base)
    return np.where(np.abs(delays - base) < base / 2, near, np.log(delays) - math.log(base))


def _fit_lognormal(delays: Floats) -> Pair:
    middle = float(delays[len(delays) // 2])
    logs = _log_ratios(delays, middle)
    return middle * math.exp(logs.mean()), float(logs.std())


def _fit_weibull(delays: Floats) -> Pair:
    """The logarithm of a Weibull delay is a Gumbel minimum."""
    location, scale = _fit_gumbel_min(_log_ratios(delays, delays[-1]))
    return float(delays[-1] * math.exp(location)), 1 / scale


def _fit_gamma(delays: Floats) -> Pair:
    """The shape k solves ln k - digamma(k) = ln(mean) - mean(ln), which is between 1/2k and 1/k."""
    from scipy.special import digamma

    mean = float(delays.mean())
    shares = (delays - mean) / mean
    # Both sides cancel for a narrow distribution, where their series do not.
    series = shares**2 * (1 / 2 - shares * (1 / 3 - shares / 4))
    spread = np.where(np.abs(shares) < 1e-4, series, shares - _log_ratios(delays, mean)).mean()

    def surplus(shape: float) -> float:
        if shape > 1e3:
            return float((1 / 2 + 1 / (12 * shape) - 1 / (120 * shape**3)) / shape - spread)
        return float(math.log(shape) - digamma(shape) - spread)

    shape = _root(surplus, 0.49 / spread, 1 / spread)
    return mean / shape, shape


def _above_gumbel_min(delays: Floats, location: float, scale: float) -> Floats:
    return np.exp(-np.exp((delays - location) / scale))


def _above_gumbel_max(delays: Floats, location: float, scale: float) -> Floats:
    return -np.expm1(-np.exp((location - delays) / scale))


def _above_lognormal(delays: Floats, scale: float, shape: float) -> Floats:
    from scipy.special import ndtr

    return np.asarray(ndtr(-_log_ratios(delays, scale) / shape))


def _above_gamma(delays: Floats, scale: float, shape: float) -> Floats:
    from scipy.special import gammaincc

    return np.asarray(gammaincc(shape, delays / scale))


def _above_weibull(delays: Floats, scale: float, shape: float) -> Floats:
    return np.exp(-np.exp(shape * _log_ratios(delays, scale)))


DISTRIBUTIONS = {
    "gumbel_min": Distribution(("location", "scale"), False, _fit_gumbel_min, _above_gumbel_min),
    "gumbel_max": Distribution(("location", "scale"), False, _fit_gumbel_max, _above_gumbel_max),
    "lognormal": Distribution(("scale", "shape"), True, _fit_lognormal, _above_lognormal),
    "gamma": Distribution(("scale", "shape"), True, _fit_gamma, _above_gamma),
    "weibull": Distribution(("scale", "shape"), True, _fit_weibull, _above_weibull),
}
