"""Forecasts from a fitted model."""

import numpy as np

from cpsrel._checks import Floats
from cpsrel.growth.curves import FittedCurve
from cpsrel.growth.forecasting import draws
from cpsrel.growth.forecasting.predictions import Prediction
from cpsrel.growth.local_bands import is_local, local_band
from cpsrel.growth.process.fitted import FittedProcess
from cpsrel.growth.results import Fit
from cpsrel.growth.trend import Record
from cpsrel.growth.uncertainty.intervals import rise_log_variance

# Keeps the draws of a wild extrapolation within the range of a double.
_LARGEST = 1e100
_LARGEST_LOG_VARIANCE = 1e3
_ONE_DEVIATION = 0.6827


class FittedForecaster:
    def __init__(self, fit: Fit) -> None:
        self.fit, self._span = fit, fit.data.end - fit.data.start
        self.of_curves = all(isinstance(function, FittedCurve) for function in fit._functions)

    def point(self, ahead: Floats) -> Floats:
        """NaN after a runaway step. A smoother that falls expects no failure."""
        if self.fit._runaway:
            return np.full(len(ahead), np.nan)
        now = np.full(len(ahead), self._span)
        rises = [function.rise(now, ahead) for function in self.fit._functions]
        return np.asarray(np.maximum(rises, 0.0).sum(axis=0))

    def predict(self, ahead: Floats, level: float) -> Prediction:
        mean = self.point(ahead)
        log_variance, dispersion = self._errors(ahead, mean)
        log_variance = np.where(mean > 0, np.minimum(log_variance, _LARGEST_LOG_VARIANCE), 0.0)
        known = np.isfinite(mean + log_variance + dispersion)
        centre = np.minimum(mean[known, None], _LARGEST)
        drawn = centre * np.exp(np.sqrt(log_variance[known, None]) * draws.deviates(draws.STATE[0]))
        excess = np.broadcast_to(dispersion - 1, mean.shape)[known, None]
        drawn = draws.scattered(drawn, excess / np.maximum(drawn, 1 / _LARGEST))
        limits = np.full((3, len(ahead)), np.nan)
        limits[:, known] = draws.central_counts(drawn, level)
        return Prediction(mean, *limits)

    def _errors(self, ahead: Floats, mean: Floats) -> tuple[Floats, Floats | float]:
        """The variance of the log of the expected failures, and the counts' variance over it."""
        fit, none = self.fit, np.zeros(len(ahead))
        if self.of_curves:
            return rise_log_variance(fit, self._span, ahead), fit.dispersion
        if isinstance(process := fit._functions[0], FittedProcess):
            return none, np.maximum(process.predictive(ahead)[1] / np.maximum(mean, 1e-9), 1.0)
        dispersion = Record(fit.data).spread ** 2
        if not is_local(fit):
            return none, dispersion
        ((rate, _, upper),) = local_band(fit, np.array([self._span]), _ONE_DEVIATION)
        return none + (np.log(upper / rate) ** 2 if rate else 0.0), dispersion

    @property
    def components(self) -> dict[str, "FittedForecaster"]:
        if len(self.fit._outcomes) == 1 < len(self.fit.data.components):
            return {}
        return {name: FittedForecaster(part) for name, part in self.fit.components.items()}

    @property
    def basis(self) -> str:
        method = {"ls": "least squares", "ml": "maximum likelihood"}[self.fit.method]
        how = f"fitted by {method}" if self.of_curves else "a smoother"
        return f"{self.fit.model}, {how}. Its status is {self.fit.status}."

    @property
    def notes(self) -> tuple[str, ...]:
        caution = "The interval takes the model as true, and on real projects is often too narrow."
        return *self.fit.notes, caution
