"""How likely a network is to meet its deadlines."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from cpsrel import _checks as checks
from cpsrel._display import Display, Displayed
from cpsrel.copulas import Nest
from cpsrel.errors import InputError
from cpsrel.network.delays import Delays, loss_notes
from cpsrel.network.levels import Level, at_deadlines
from cpsrel.network.marginals import Marginal
from cpsrel.network.model import Model
from cpsrel.network.names import select
from cpsrel.network.notes import notes_on
from cpsrel.network.thresholds import kmeans_thresholds
from cpsrel.network.topology import Network

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Displayed):
    """A network's reliability at each threshold, numbered from 1. Made by `assess`."""

    level: float
    notes: tuple[str, ...]
    _model: Model
    _levels: list[Level]

    @property
    def system(self) -> "pd.DataFrame":
        """A row a threshold.

        `reliability` is the model's, `independent` what independent paths would give, and
        `observed` the share of samples that met the deadlines, which lies from `lower` to `upper`.
        The system would `gain` most if `best_path` were late half as often.
        """
        return self._frame([self._summary(level) for level in self._levels])

    @property
    def parts(self) -> "pd.DataFrame":
        """The three figures for each threshold, and each path, family, group and subsystem."""
        import pandas as pd

        rows = [(number, *row) for number, own in enumerate(self._levels, 1) for row in own.rows]
        keys = ["threshold", "kind", "name"]
        table = pd.DataFrame(rows, columns=[*keys, "reliability", "independent", "observed"])
        return table.set_index(["threshold", "name"])

    @property
    def deadlines(self) -> "pd.DataFrame":
        """A row a threshold and a column a path, in the unit of the delays."""
        return self._frame([level.deadlines for level in self._levels], self._paths)

    @property
    def gains(self) -> "pd.DataFrame":
        """What the system gains if one path is late half as often, shaped as `deadlines`."""
        return self._frame([level.gains for level in self._levels], self._paths)

    @property
    def marginals(self) -> dict[str, Marginal]:
        return dict(zip(self._paths, self._model.marginals, strict=True))

    @property
    def copulas(self) -> dict[str, Nest]:
        """Each family's, of being late; or of being on time, if it needs all its paths."""
        return {own.family.name: own.nest for own in self._model.families}

    def plot(
        self, kind: str = "deadline", *, name: str | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw reliability against "deadline", a path's "marginal" or a family's "dependence"."""
        from cpsrel.report.network.plots import plot_assessment

        return plot_assessment(self, kind, name, ax)

    def _display(self) -> Display:
        return Display("The system's reliability", self.system, self.notes)

    @property
    def _paths(self) -> tuple[str, ...]:
        return self._model.delays.paths

    def _summary(self, level: Level) -> dict[str, Any]:
        names = "centre", "reliability", "independent", "observed", "lower", "upper"
        figures = dict(zip(names, (level.centre, *level.system, *level.interval), strict=True))
        best = None if level.best is None else self._paths[level.best]
        return figures | {"best_path": best, "gain": float(level.gains.max())}

    def _frame(self, rows: Any, columns: tuple[str, ...] | None = None) -> "pd.DataFrame":
        import pandas as pd

        index = pd.RangeIndex(1, len(rows) + 1, name="threshold")
        return pd.DataFrame(rows, index, None if columns is None else list(columns), copy=True)


def assess(
    network: Network,
    delays: Any,
    *,
    level: float = 0.9,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> Assessment:
    """Fit a marginal to each path and a copula to each family, and join them by the topology.

    `delays` come from `read_delays`, or are a DataFrame or mapping with a column a path, in time
    order. `level` and `seed` are those of the bootstrap interval.
    """
    if not isinstance(network, Network):
        raise InputError(f"network must be a Network, not a {type(network).__name__}")
    level, seed = checks.probability("level", level), checks.whole_number("seed", seed, 0)
    delays = _of_paths(delays, network.paths)
    deadlines, notes = network._deadlines, list(delays.notes)
    if deadlines is None:
        found = kmeans_thresholds(delays, count=network.thresholds, seeding=network.seeding)
        deadlines, centres, notes = found.deadlines, found.centres, [*notes, *found.notes]
    else:
        centres = np.full(len(deadlines), np.nan)

    model = Model.fitted(network, delays, progress)
    levels = at_deadlines(model, deadlines, centres, level, seed)
    return Assessment(level, (*notes, *notes_on(model, levels)), model, levels)


def _of_paths(delays: Any, paths: tuple[str, ...]) -> Delays:
    if isinstance(delays, str | PathLike):
        raise InputError("delays must be data and not a file's name; read it with read_delays")
    if not isinstance(delays, Delays):
        return Delays.from_table(delays, paths=paths)
    if delays.paths == paths:
        return delays
    values = delays.values[:, select(paths, list(delays.paths))]
    stale = loss_notes(delays.paths, delays.values)
    notes = *(note for note in delays.notes if note not in stale), *loss_notes(paths, values)
    return replace(delays, paths=paths, values=values, notes=notes)
