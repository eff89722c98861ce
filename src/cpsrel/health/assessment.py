"""The whole analysis of a record: scores, alerts, blame, sensitivity and the prediction's fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from cpsrel._checks import Floats
from cpsrel._text import counting
from cpsrel.errors import InputError
from cpsrel.health import learning, outcomes
from cpsrel.health.alerts import Alert
from cpsrel.health.cautions import cautions
from cpsrel.health.indicators import Indicator
from cpsrel.health.model import Model, require_model
from cpsrel.health.monitor import Monitor
from cpsrel.health.scores import Scores, score
from cpsrel.health.telemetry import Telemetry, as_telemetry
from cpsrel.health.times import Times, ticks_of
from cpsrel.health.validation import Validation

if TYPE_CHECKING:
    import pandas as pd

SETBACK = 0.1
_NO_PREDICTION = (
    "No prediction was made: there are neither coefficients nor recorded failures. The index is R*."
)


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """The health of a system over a record. Means are over its rows."""

    model: Model
    """With any fitted coefficients, and so ready for a `Monitor`."""
    scores: Scores
    alerts: tuple[Alert, ...]
    gaps: tuple[tuple[Any, Any], ...]
    fit: learning.Fitted | None
    validation: Validation | None
    notes: tuple[str, ...]
    _after_gap: outcomes.Mask
    _shares: Floats
    _failures: Floats
    _reading: str | None

    def __repr__(self) -> str:
        return f"<Assessment of {len(self.scores):,} rows, {counting(len(self.alerts), 'alert')}>"

    @property
    def layers(self) -> "pd.DataFrame":
        """Each layer's weight, R and mean K, and the mean change in R* were it perfect or worse."""
        import pandas as pd

        return pd.DataFrame(self._layer_rows).set_index("layer")

    @property
    def indicators(self) -> "pd.DataFrame":
        """Each indicator's mean part of K, from bad readings and from missing ones."""
        import pandas as pd

        return pd.DataFrame(self._indicator_rows).set_index("indicator")

    @cached_property
    def _layer_rows(self) -> list[dict[str, Any]]:
        model, levels = self.model, self.scores._levels
        direct = [Indicator(name, name, better="higher", min=0, max=1) for name in model.weights]
        layered = Model(direct, layers=model.weights, coupling=model.coupling, nu=model.nu)
        columns = dict(zip(model.weights, levels, strict=True))
        layered, usual = replace(layered, time="none"), self.scores.reliability

        def change(name: str, level: Floats) -> float:
            return float((score(layered, columns | {name: level}).reliability - usual).mean())

        return [
            {
                "layer": name,
                "weight": model.weights[name],
                "latest": float(level[-1]),
                "mean": float(level.mean()),
                "lowest": float(level.min()),
                "contribution": float(risk.mean()),
                "latest_contribution": float(risk[-1]),
                "gain_if_perfect": change(name, np.ones(len(level))),
                "loss_if_worse": 0.0 - change(name, level - SETBACK),
            }
            for (name, level), risk in zip(
                columns.items(), self.scores._contributions(), strict=True
            )
        ]

    @property
    def _indicator_rows(self) -> list[dict[str, Any]]:
        keys = "indicator", "missing_readings", "layer", "bad", "missing"
        rows = zip(
            self.scores.missing.items(), self.model._homes, *self._shares.tolist(), strict=True
        )
        return [dict(zip(keys, (*counted, *rest), strict=True)) for counted, *rest in rows]


def assess(
    model: Model,
    data: Any,
    *,
    times: Any = None,
    failures: Any = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Assessment:
    """Analyse a record, given as to `score`, in any order of time.

    `failures` lists their times, in place of the model's column. Without coefficients in the
    model, they are fitted to the failures; with them, they are only tested.
    """
    require_model(model)
    record = as_telemetry(model, data, times, failures=failures is None).in_order()
    if not len(record):
        raise InputError("data has no rows")
    monitor = Monitor(model, threads=threads)
    scores, gaps = monitor._update(record, progress)
    notes, fit, validation = [*record.notes, *cautions(model, record, monitor)], None, None
    events = _failure_ticks(record, scores._ticks, failures)
    if events is None:
        notes += [] if model.prediction.coefficients else [_NO_PREDICTION]
    else:
        plan, ticks, clock = model.prediction, scores._ticks, record.clock
        if plan.horizon is None:
            raise InputError("failures need a horizon, within which the chance of one is predicted")
        # The margin keeps 0.7 + 0.1 from falling short of 0.8.
        horizon = clock.ticks("horizon", plan.horizon) * (1 + 1e-9 * (clock.kind == "numbers"))
        outage = 0.0 if plan.outage is None else clock.ticks("outage", plan.outage)
        down = record.down if failures is None else None
        known = outcomes.label(ticks, events, down, gaps, horizon, outage, plan.held_out)
        notes += learning.omissions(known)
        if outside := int(((events <= ticks[0]) | (events > ticks[-1])).sum()):
            notes.append(f"Outside the record, and so not used: {counting(outside, 'failure')}.")
        if not plan.coefficients:
            fit, remarks = learning.learn(scores, known, horizon)
            notes += remarks
        if fit:
            model = replace(model, prediction=replace(plan, coefficients=fit.coefficients))
            monitor = Monitor(model, threads=threads)
            scores, gaps = monitor._update(record, progress)
        if model.prediction.coefficients:
            validation, remarks = learning.check(scores, known, horizon)
            notes += remarks
    shares = monitor._totals.reshape(2, -1) / len(scores)
    found = model, scores, monitor.alerts, monitor.gaps, fit, validation, tuple(notes)
    return Assessment(
        *found, gaps, shares, np.empty(0) if events is None else events, record.reading
    )


def _failure_ticks(record: Telemetry, ticks: Floats, failures: Any) -> Floats | None:
    if failures is None:
        return None if record.down is None else outcomes.onsets(ticks, record.down)
    if not isinstance(failures, Times):
        flags = np.asarray(failures)
        if flags.dtype.kind in "biuf" and flags.size > 2 and np.isin(flags, (0, 1)).all():
            raise InputError("failures must be times; name a column of marks in the Prediction")
        failures = Times(*ticks_of("failures", failures))
    return np.unique(failures.on(record.clock))
