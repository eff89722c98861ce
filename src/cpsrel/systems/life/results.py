"""A fitted lifetime."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from cpsrel import _checks as checks
from cpsrel._text import printable
from cpsrel.errors import InputError
from cpsrel.status import Status
from cpsrel.systems.life.data import Lifetimes
from cpsrel.systems.life.distributions import Lifetime, as_chances
from cpsrel.systems.life.obstacles import Obstacle
from cpsrel.systems.life.regions import Bounds, Region
from cpsrel.systems.life.solutions import Solution
from cpsrel.systems.protocol import as_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MODELS = {"exponential": ("rate",), "weibull": ("scale", "shape"), "lognormal": ("mu", "sigma")}


def title(model: str) -> str:
    """A model's name within a sentence."""
    return "Weibull" if model == "weibull" else model


def refusal(model: str, obstacle: Obstacle) -> str:
    return f"{title(model)} model cannot be fitted: {obstacle.reason}"


@dataclass(frozen=True, eq=False, repr=False)
class LifetimeFit:
    """A distribution fitted by maximum likelihood. Made by `fit_lifetime`.

    Bounds are two-sided, by profile likelihood, and come as (lower, upper). If the model is not
    `fitted`, its `status` and `notes` say why, its parameters and scores are NaN, and asking it for
    a prediction raises `InputError`.
    """

    model: str
    status: Status
    notes: tuple[str, ...]
    data: Lifetimes
    _outcome: Solution | Obstacle
    _regions: dict[float, Region] = field(default_factory=dict)

    @property
    def fitted(self) -> bool:
        return isinstance(self._outcome, Solution)

    @property
    def distribution(self) -> Lifetime:
        return self._solution.distribution

    @property
    def parameters(self) -> dict[str, float]:
        return self.distribution.parameters if self.fitted else self._undetermined

    @property
    def standard_errors(self) -> dict[str, float]:
        """From the curvature of the log-likelihood at its maximum."""
        if not self.fitted:
            return self._undetermined
        return dict(zip(MODELS[self.model], self._solution.standard_errors, strict=True))

    @property
    def loglik(self) -> float:
        """Of the times, so each exact failure adds the log of a density in the data's unit."""
        return self._solution.loglik if self.fitted else math.nan

    @property
    def aic(self) -> float:
        return 2 * len(MODELS[self.model]) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The sample size is the number of units."""
        return len(MODELS[self.model]) * math.log(self.data.units) - 2 * self.loglik

    @property
    def mttf(self) -> float:
        return self.distribution.mttf

    def reliability(self, time: ArrayLike) -> Any:
        return self.distribution.reliability(time)

    def unreliability(self, time: ArrayLike) -> Any:
        return self.distribution.unreliability(time)

    def parameter_bounds(self, level: float = 0.9) -> dict[str, Bounds]:
        bounds = self._region(level).parameters()
        return {name: bounds[name] for name in MODELS[self.model]}

    def reliability_bounds(self, time: ArrayLike, level: float = 0.9) -> tuple[Any, Any]:
        return self._region(level).reliability(as_times(time))

    def quantile_bounds(self, share: ArrayLike, level: float = 0.9) -> tuple[Any, Any]:
        """On the time by which a share of units has failed: 0.1 is the B10 life."""
        return self._region(level).quantile(as_chances("share", share))

    def mttf_bounds(self, level: float = 0.9) -> Bounds:
        return self._region(level).mttf()

    def plot(
        self, kind: str = "probability", *, level: float = 0.9, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw a "probability" plot or the "reliability" against the data, or the "hazard"."""
        from cpsrel.report.life.plots import plot_fit

        return plot_fit(self, kind, level, ax)

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {value:.6g}" for name, value in self.parameters.items())
        head = f"{self.model} ({self.status}) on {self.data}"
        figures = [f"{values}, log-likelihood {self.loglik:.6g}"] * self.fitted
        return "\n".join(map(printable, [head, *figures, *self.notes]))

    @property
    def _solution(self) -> Solution:
        if isinstance(self._outcome, Obstacle):
            raise InputError(f"the {refusal(self.model, self._outcome)}")
        return self._outcome

    @property
    def _undetermined(self) -> dict[str, float]:
        return dict.fromkeys(MODELS[self.model], math.nan)

    def _region(self, level: float) -> Region:
        level = checks.probability("level", level)
        if level not in self._regions:
            self._regions[level] = self._solution.region(level)
        return self._regions[level]
