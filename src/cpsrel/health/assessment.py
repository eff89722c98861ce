"""The health of a system over a record: scores, alerts, blame, sensitivity and the prediction."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from cpsrel._checks import Floats
from cpsrel._display import Display, Displayed
from cpsrel._text import counting
from cpsrel.health.alerts import Alert
from cpsrel.health.indicators import Indicator
from cpsrel.health.learning import Fitted
from cpsrel.health.logistic import Mask
from cpsrel.health.model import Model
from cpsrel.health.scores import Scores, score
from cpsrel.health.validation import Validation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

SETBACK = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Displayed):
    """The health of a system over a record. Means are over its rows."""

    model: Model
    """With any fitted coefficients, and so ready for a `Monitor`."""
    scores: Scores
    alerts: tuple[Alert, ...]
    gaps: tuple[tuple[Any, Any], ...]
    fit: Fitted | None
    validation: Validation | None
    notes: tuple[str, ...]
    _after_gap: Mask
    _shares: Floats
    """Each indicator's mean part of K: a row from its readings, and one from missing ones."""
    _latest_shares: Floats
    _failures: Floats
    _reading: str | None
    _down: bool | None
    """In the last row, if a column of failures says."""

    @property
    def layers(self) -> "pd.DataFrame":
        """Each layer's weight, R and mean K, and the mean change in R* were it perfect or worse."""
        import pandas as pd

        return pd.DataFrame(self._layer_rows).set_index("layer")

    @property
    def indicators(self) -> "pd.DataFrame":
        """Each indicator's part of its layer's K, and its count of missing readings."""
        import pandas as pd

        return pd.DataFrame(self._indicator_rows).set_index("indicator")

    def plot(self, kind: str = "index", *, ax: "Axes | None" = None) -> "Axes":
        """Draw the "index", a heat map of the "layers", "contributions" or "sensitivity"."""
        from cpsrel.report.health.plots import plot

        return plot(self, kind, ax)

    def _display(self) -> Display:
        title = f"{counting(len(self.scores), 'row')}, {counting(len(self.alerts), 'alert')}"
        return Display(title, self.layers, self.notes)

    @cached_property
    def _layer_rows(self) -> list[dict[str, Any]]:
        model, levels = self.model, self.scores._levels
        direct = [Indicator(name, name, better="higher", min=0, max=1) for name in model.weights]
        layered = Model(
            direct, layers=model.weights, coupling=model.coupling, nu=model.nu, time="none"
        )
        columns = dict(zip(model.weights, levels, strict=True))
        usual = score(layered, columns).reliability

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
        (read, unread), latest = self._shares.tolist(), self._latest_shares.sum(axis=0).tolist()
        return [
            {
                "indicator": name,
                "layer": self.model._homes[k],
                "contribution": read[k] + unread[k],
                "latest_contribution": latest[k],
                "missing_contribution": unread[k],
                "missing": count,
            }
            for k, (name, count) in enumerate(self.scores.missing.items())
        ]

    @property
    def _trend(self) -> dict[str, Any] | None:
        """The mean index over the last window of rows, and over the window before."""
        index, rows = self.scores.index, self.model.prediction.window
        if len(index) < 2 * rows:
            return None
        previous, recent = index[-2 * rows :].reshape(2, rows).mean(axis=1).tolist()
        return {"rows": rows, "recent": recent, "previous": previous}
