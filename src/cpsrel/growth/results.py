"""A fitted growth model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from cpsrel._checks import Floats
from cpsrel._text import listing, printable
from cpsrel.growth.attribution import attribution_columns, evidence_on, shared_out
from cpsrel.growth.clock import missions, model_time
from cpsrel.growth.curves import FittedCurve
from cpsrel.growth.data import FailureData, time_index
from cpsrel.growth.evidence import Evidence
from cpsrel.growth.likelihood import log_likelihood
from cpsrel.growth.outcomes import MeanFunction, Outcome
from cpsrel.growth.process.fitted import FittedProcess
from cpsrel.growth.smoothing import EXACT
from cpsrel.growth.uncertainty import frames
from cpsrel.growth.uncertainty.intervals import Uncertainty, uncertainty_of
from cpsrel.status import Status, worst

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from cpsrel.growth.gaussian_process import GaussianProcess
    from cpsrel.growth.models import Part

Moment = str | date | np.datetime64


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model of the system, or of one component. Made by `cpsrel.fit`.

    Times are on the data's own clock; for dated data they are dates, or days since `data.origin`.
    Parameters refer to time since `data.start`. A component's errors and criteria are taken against
    its allocated counts.
    """

    model: str
    method: str
    rule: str
    data: FailureData
    _outcomes: dict[str, Outcome]
    _evidence: Evidence
    _allocated: Floats
    _whole: "Fit | None" = None
    """For a component, the fit that it is part of."""
    _parts: "tuple[Part | GaussianProcess, ...]" = ()
    """The model of each term of the whole fit, to fit it again."""

    @property
    def status(self) -> Status:
        """The worst of the components' statuses."""
        return worst(outcome.status for outcome in self._outcomes.values())

    @property
    def notes(self) -> tuple[str, ...]:
        """Why the status is not "converged", and other cautions, each with its components."""
        owners: dict[str, list[str]] = {}
        for name, outcome in self._outcomes.items():
            for note in outcome.notes:
                owners.setdefault(note, []).append(name)
        if len(self._outcomes) == 1:
            return tuple(owners)
        return tuple(f"{listing(names)}: {note}" for note, names in owners.items())

    @property
    def components(self) -> dict[str, "Fit"]:
        """Each component's own fit; "total" for a pooled model."""
        return {
            name: replace(
                self,
                model=outcome.function.name,
                _outcomes={name: outcome},
                _evidence=evidence_on(column, self._evidence, self._shared_out),
                _allocated=self._allocated[:, [column]],
                _whole=self._whole or self,
            )
            for column, (name, outcome) in enumerate(self._outcomes.items())
        }

    @property
    def parameters(self) -> "pd.DataFrame":
        """A row a component, a column a parameter. At a boundary, these are the limiting values."""
        import pandas as pd

        rows = [outcome.function.parameters for outcome in self._outcomes.values()]
        return pd.DataFrame(rows, index=pd.Index(list(self._outcomes), name="component"))

    @property
    def dispersion(self) -> float:
        """The variance of the counts about the fit, over a Poisson process's. At least 1."""
        return self._uncertainty.dispersion

    @property
    def standard_errors(self) -> "pd.DataFrame":
        """Of `parameters`, scaled by each component's dispersion. NaN unless it has converged."""
        return frames.standard_errors(self)

    def intervals(self, level: float = 0.9, *, dispersion: float | None = None) -> "pd.DataFrame":
        """A row a component and parameter: `estimate`, `standard_error`, `lower` and `upper`.

        The limits are profile limits, infinite if the data cannot exclude a limiting curve.
        `dispersion` replaces the estimated one; 1 assumes a Poisson process.
        """
        return frames.intervals(self, level, dispersion)

    def band(
        self,
        t: ArrayLike | Moment,
        quantity: str = "intensity",
        *,
        level: float = 0.9,
        dispersion: float | None = None,
    ) -> "pd.DataFrame":
        """The "intensity" or "mean" at each time: `estimate`, and pointwise `lower` and `upper`."""
        return frames.band(self, t, quantity, level, dispersion)

    def bootstrap(
        self,
        level: float = 0.9,
        *,
        t: ArrayLike | Moment | None = None,
        quantity: str = "intensity",
        resamples: int = 999,
        seed: int = 0,
        dispersion: float | None = None,
        threads: int | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> "pd.DataFrame":
        """Percentile intervals of the parameters, or of the "intensity" or "mean" at times `t`.

        The columns are those of `intervals`, and the number of resamples whose fit was `boundary`,
        `unidentified` or `failed`. None is dropped: an unknown value lies beyond both limits.
        """
        from cpsrel.studies.bootstrap.intervals import bootstrap

        return bootstrap(self, level, t, quantity, resamples, seed, dispersion, threads, progress)

    @property
    def allocated(self) -> "pd.DataFrame":
        """Expected failures, known and masked: a row an interval, a column a component."""
        import pandas as pd

        return pd.DataFrame(self._allocated, time_index(self.data), list(self._outcomes), copy=True)

    @property
    def attribution(self) -> "pd.DataFrame":
        """Each component's `known` failures, expected `masked` ones, and `share` of those.

        With candidate sets, `in_sets` holds its expected part of their failures.
        """
        import pandas as pd

        return pd.DataFrame(self._attribution, pd.Index(list(self._outcomes), name="component"))

    @overload
    def mean(self, t: float | Moment) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def mean(self, t: ArrayLike) -> Floats: ...
    def mean(self, t: Any) -> float | Floats:
        """The expected number of failures from the start of observation up to each time."""
        return self._summed(lambda function: function.mean, self._model_time("t", t))

    @overload
    def intensity(self, t: float | Moment) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def intensity(self, t: ArrayLike) -> Floats: ...
    def intensity(self, t: Any) -> float | Floats:
        """Failures per unit of time. A smoother gives its local slope, which can be negative."""
        return self._summed(lambda function: function.intensity, self._model_time("t", t))

    @overload
    def reliability(
        self, mission: float | timedelta, *, start: float | Moment | None = None
    ) -> float: ...
    @overload
    def reliability(self, mission: ArrayLike, *, start: ArrayLike | None = None) -> Floats: ...
    def reliability(self, mission: Any, *, start: Any = None) -> float | Floats:
        """The chance of no failure in a mission: exp(-(m(start + mission) - m(start))).

        The default `start` is the end of observation. A smoother that falls expects no failure.
        """
        lefts, lengths = missions(self.data, mission, start)
        rises = [function.rise(lefts.ravel(), lengths.ravel()) for function in self._functions]
        return _shaped(np.exp(-np.maximum(rises, 0.0).sum(axis=0)), lengths.shape)

    @property
    def relative_errors(self) -> Floats:
        """(fitted - observed) / observed of cumulative counts; NaN before the first failure."""
        observed = self._observed
        return self._residuals / np.where(observed > 0, observed, np.nan)

    @property
    def mse(self) -> float:
        """Mean squared error of the cumulative counts."""
        return float(np.mean(self._residuals**2))

    @property
    def rmse(self) -> float:
        return math.sqrt(self.mse)

    @property
    def mae(self) -> float:
        return float(np.mean(np.abs(self._residuals)))

    @property
    def n_parameters(self) -> float:
        """The k of AIC and BIC: fitted parameters, or the trace of each smoother matrix."""
        return float(sum(function.complexity for function in self._functions))

    @cached_property
    def loglik(self) -> float:
        """The Poisson log-likelihood of the fitted curves, by either method.

        A Gaussian process gives its log marginal likelihood, and any other smoother NaN.
        """
        if isinstance(process := self._functions[0], FittedProcess):
            return process.log_marginal_likelihood
        curves = [function for function in self._functions if isinstance(function, FittedCurve)]
        if len(curves) < len(self._functions):
            return math.nan
        evidence = Evidence.certain(self._allocated) if len(curves) == 1 else self._evidence
        return log_likelihood(self.data, curves, evidence)

    @property
    def aic(self) -> float:
        """n ln(MSE) + 2k by least squares, and -2 loglik + 2k by likelihood."""
        return self._misfit + 2 * self.n_parameters

    @property
    def bic(self) -> float:
        """AIC with k ln n in place of 2k. For a likelihood of exact times, n counts failures."""
        by_failure = self.data.exact_times and self.method == "ml"
        observations = self._observed[-1] if by_failure else len(self.data)
        return self._misfit + math.log(observations) * self.n_parameters

    def to_frame(self) -> "pd.DataFrame":
        """A row a time: the `observed` and `fitted` cumulative failures, and their errors."""
        import pandas as pd

        columns = {
            "observed": self._observed,
            "fitted": self.mean(self.data.time),
            "residual": self._residuals,
            "relative_error": self.relative_errors,
        }
        return pd.DataFrame(columns, time_index(self.data), copy=True)

    def plot(self, kind: str = "mean", *, ax: "Axes | None" = None) -> "Axes":
        """Draw the "mean", "intensity", "components", relative "errors" or "bandwidth" scores."""
        from cpsrel.report.growth.plots import plot_fit

        return plot_fit(self, kind, ax)

    def __repr__(self) -> str:
        lines = [
            self._title,
            *self.parameters.rename(printable).to_string().split("\n"),
            *self.notes,
        ]
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        from cpsrel.report.notebook import summary

        statuses = [outcome.status.value for outcome in self._outcomes.values()]
        return summary(self._title, self.parameters.assign(status=statuses), self.notes)

    def __getstate__(self) -> dict[str, Any]:
        """Fields only: what is cached would be stale after a correction to its formula."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def _runaway(self) -> bool:
        return any(outcome.runaway for outcome in self._outcomes.values())

    @property
    def _final_rate(self) -> float:
        return math.nan if self._runaway else self.intensity(self.data.end)

    @property
    def _attribution(self) -> dict[str, Floats]:
        return attribution_columns(self.data, self._evidence, self._shared_out)

    @cached_property
    def _shared_out(self) -> tuple[Floats, Floats]:
        return shared_out(self.data, self._functions, self._evidence, self._allocated)

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return uncertainty_of(self)

    @property
    def _title(self) -> str:
        curves = all(isinstance(function, FittedCurve) for function in self._functions)
        return f"{self.model}{f' by {self.method}' * curves}: {self.status}, MSE {self.mse:.6g}"

    @property
    def _functions(self) -> list[MeanFunction]:
        return [outcome.function for outcome in self._outcomes.values()]

    @property
    def _observed(self) -> Floats:
        return np.cumsum(self._evidence.known.sum(axis=1) + self._evidence.hidden)

    @cached_property
    def _residuals(self) -> Floats:
        observed = self._observed
        residuals = self.mean(self.data.time) - observed
        exact = np.abs(residuals).max() <= EXACT * observed[-1]
        return np.zeros(len(observed)) if exact else residuals

    @property
    def _misfit(self) -> float:
        if self.method == "ml":
            return -2 * self.loglik
        return len(self.data) * math.log(self.mse) if self.mse else -math.inf

    def _model_time(self, name: str, values: ArrayLike) -> Floats:
        return model_time(self.data, name, values)

    def _summed(
        self, method: Callable[[MeanFunction], Callable[[Floats], Floats]], time: Floats
    ) -> float | Floats:
        total = np.zeros(time.size)
        for function in self._functions:
            total += method(function)(time.ravel())
        return _shaped(total, time.shape)


def _shaped(values: Floats, shape: tuple[int, ...]) -> float | Floats:
    return values.reshape(shape) if shape else float(values[0])
