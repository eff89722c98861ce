"""Bounds from the models that the data do not reject.

The least and greatest value of a quantity round a likelihood contour are its profile-likelihood
bounds, so one contour serves every parameter, time and quantile.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpsrel._checks import Floats
from cpsrel.systems.life.distributions import log_ratio
from cpsrel.systems.life.standards import Standard
from cpsrel.systems.protocol import shaped

Bounds = tuple[float, float]
_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Region:
    """Models round the edge, each with z = slope * log(time / reference) - offset."""

    standard: Standard
    reference: float
    offsets: Floats
    slopes: Floats

    @np.errstate(all="ignore")
    def parameters(self) -> dict[str, Bounds]:
        """Under the names of every model."""
        mu = math.log(self.reference) + self.offsets / self.slopes
        values = {"mu": mu, "sigma": 1 / self.slopes, "rate": np.exp(-mu)}
        values |= {"scale": np.exp(mu), "shape": self.slopes}
        return {name: (float(own.min()), float(own.max())) for name, own in values.items()}

    @np.errstate(all="ignore")
    def mttf(self) -> Bounds:
        logs = self.offsets / self.slopes + self.standard.log_mean(1 / self.slopes)
        means = np.exp(math.log(self.reference) + logs)
        return float(means.min()), float(means.max())

    @np.errstate(all="ignore")
    def reliability(self, times: Floats) -> tuple[Any, Any]:
        logs = log_ratio(times.ravel(), self.reference)
        z = _extremes(lambda x: self.slopes * x - self.offsets, logs)
        upper, lower = np.exp(self.standard.log_survival(z)[0])
        return shaped(lower, times), shaped(upper, times)

    @np.errstate(all="ignore")
    def quantile(self, shares: Floats) -> tuple[Any, Any]:
        points = self.standard.quantile(shares.ravel())
        logs = _extremes(lambda z: (z + self.offsets) / self.slopes, points)
        lower, upper = np.exp(math.log(self.reference) + logs)
        return shaped(lower, shares), shaped(upper, shares)


def _extremes(quantity: Callable[[Floats], Floats], points: Floats) -> Floats:
    ends = np.empty((2, len(points)))
    for first in range(0, len(points), _AT_ONCE):
        values = quantity(points[first : first + _AT_ONCE, None])
        ends[:, first : first + _AT_ONCE] = values.min(axis=1), values.max(axis=1)
    return ends
