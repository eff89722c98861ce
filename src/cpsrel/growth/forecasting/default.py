"""The default forecaster: a failure rate that may drift, weighed against smooth curves."""

from functools import cached_property
from typing import Self

import numpy as np

from cpsrel._checks import Floats
from cpsrel._text import counting, rounded
from cpsrel.growth.data import FailureData, rate_unit, uncertain
from cpsrel.growth.forecasting import draws, regimes
from cpsrel.growth.forecasting.futures import Futures
from cpsrel.growth.forecasting.predictions import Prediction
from cpsrel.growth.forecasting.stretches import Stretches

_ACCOUNTS = {
    regimes.WANDERING: "a rate that wanders, and tends to fall as it does in past projects",
    regimes.CONSTANT: "a constant rate",
    regimes.EXPONENTIAL: "a steady exponential trend",
    regimes.CURVED: "a smooth curve",
}
_FEW_FAILURES = 10
_FEW_INTERVALS = 5


class DefaultForecaster:
    def __init__(
        self,
        data: FailureData,
        priors: regimes.Priors = regimes.CHOSEN,
        component: tuple[Stretches, Floats] | None = None,
    ) -> None:
        """`component` gives the counts to follow in place of the system's."""
        self._data, self._priors, self._whole = data, priors, component is None
        self._stretches = component[0] if component else Stretches.of(data)
        self._counts = component[1] if component else self._stretches.totals
        self.span = data.end - data.start
        self.futures = Futures(self._stretches.widths, self._counts, priors)

    def predict(self, ahead: Floats, level: float) -> Prediction:
        mean, drawn = self.futures.rises(ahead / self.span)
        return Prediction(mean, *draws.central_counts(drawn, level))

    def point(self, ahead: Floats) -> Floats:
        return self.predict(ahead, 0.5).median

    @cached_property
    def components(self) -> dict[str, Self]:
        stretches = self._stretches
        if len(self._data.components) == 1:
            return {self._data.components[0]: self}
        return {
            name: type(self)(self._data, self._priors, (stretches, counts))
            for name, counts in zip(self._data.components, stretches.allocated.T, strict=True)
        }

    @property
    def basis(self) -> str:
        rates = draws.central(np.exp(self.futures.log_rates(1)[0]), 0.9) / self.span
        now, lower, upper = map(rounded, rates)
        weights = self.futures.kind_weights
        shown = [kind for kind in np.argsort(-weights).tolist() if weights[kind] >= 0.05]
        accounts = "; ".join(f"{_ACCOUNTS[kind]} ({weights[kind]:.0%})" for kind in shown)
        failures = counting(round(self._counts.sum()), "failure")
        return (
            f"The default forecaster, from {failures}. It puts the rate now at {now} "
            f"{rate_unit(self._data)} (90% interval {lower} to {upper}), and weighs these accounts "
            f"of the record: {accounts}."
        )

    @property
    def notes(self) -> tuple[str, ...]:
        data, notes = self._data, []
        if self._counts.sum() < _FEW_FAILURES or (len(data) < _FEW_INTERVALS and self._whole):
            notes.append("With so few data, the forecast rests largely on past projects.")
        if not self._whole:
            shared = " Failures of unknown cause are shared out as the known ones near them were."
            notes.append(
                "Each component is forecast by itself, so their figures need not add up to the "
                f"system's.{shared if uncertain(data).any() else ''}"
            )
        return tuple(notes)
