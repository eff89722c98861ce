"""Telemetry as the kernel takes it, from whatever Python objects hold it."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import quoted
from cpsrel.errors import InputError
from cpsrel.health import cells
from cpsrel.health.clock import Clock, spelt
from cpsrel.health.indicators import Indicator
from cpsrel.health.model import Model
from cpsrel.health.times import is_periods, require_running, ticks_of
from cpsrel.tables.cells import Kind, kind_of
from cpsrel.tables.headers import Finder, is_none
from cpsrel.tables.sources import is_frame
from cpsrel.tables.table import Table, loose_cells
from cpsrel.tables.time_columns import likeliest, names_time


@dataclass(frozen=True, eq=False, repr=False)
class Telemetry:
    """Readings for one model's indicators, with NaN for a cell that holds no number."""

    _sources: tuple[Any, ...]
    _columns: tuple[Floats, ...]
    _clock: Clock
    _ticks: Floats | None
    _down: Floats | None = None
    """From the column of failures: 1 if the system is down, 0 if it is up, NaN if unknown."""
    reading: str | None = None
    notes: tuple[str, ...] = ()
    _failure_column: str | int | None = None

    def __len__(self) -> int:
        return len(self._columns[0])

    def __repr__(self) -> str:
        return f"<Telemetry: {len(self):,} rows and {len(self._columns)} indicators>"

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> Self:
        """Some of the rows."""
        if not isinstance(rows, slice | np.ndarray):
            raise InputError(f"take rows by a slice, such as [3:4], not by {rows!r:.60}")
        ticks, down = (None if own is None else own[rows] for own in (self._ticks, self._down))
        return replace(
            self, _columns=tuple(c[rows] for c in self._columns), _ticks=ticks, _down=down
        )

    def _in_order(self, rows: NDArray[Any] | None = None, source: str = "the data") -> Self:
        """Sorted by time. Two rows at one time are refused, since neither need be the later."""
        if self._ticks is None or (self._ticks[1:] > self._ticks[:-1]).all():
            return self
        order = np.argsort(self._ticks, kind="stable")
        if (same := np.diff(self._ticks[order]) == 0).any():
            pair = order[same.argmax() :][:2]
            one, other = pair + 1 if rows is None else rows[pair]
            raise InputError(
                f"{source}: rows {one} and {other} are both at "
                f"{spelt(self._clock.times(self._ticks[pair])[0])}. A table needs a row for each "
                "time and a column for each indicator, of one system. Export in UTC if the clocks "
                'went back, or take the rows in their order with time = "none"'
            )
        note = "The rows were not in order of time, and are sorted."
        return replace(self[order], notes=(*self.notes, note))


def as_telemetry(
    model: Model,
    data: Any,
    times: Any,
    *,
    failures: bool = False,
    decimal: str | None = None,
    dates: str | None = None,
) -> Telemetry:
    """Columns of doubles are not copied. `failures` also reads the model's column of them.

    `decimal` and `dates` say how named columns are written.
    """
    marks = model.prediction.failures if failures else None
    if isinstance(data, Telemetry):
        if times is not None:
            raise InputError("telemetry from a file brings its own times")
        if data._sources != model._sources or marks not in (None, data._failure_column):
            raise InputError(
                "this telemetry was read for a model with other columns; read it again"
            )
        columns = list(map(_addressable, data._columns))
        return replace(data, _columns=tuple(columns), _down=None if marks is None else data._down)
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(data, pandas.Series):
        # A row of a DataFrame carries its date as its name.
        dated = isinstance(data.name, date) and times is None and not is_none(model.time)
        data, times = data.to_dict(), [data.name] if dated else times
    framed = is_frame(data)
    down, header = None, ""
    if framed or isinstance(data, Mapping):
        names, given = [str(name) for name, _ in data.items()], [own for _, own in data.items()]
        finder = Finder(names)
        used = [finder.find("column", own._source) for own in model.indicators]
        pairs = zip(used, model.indicators, strict=True)
        columns = [_readings(given[k], own, decimal) for k, own in pairs]
        if marks is not None:
            used.append(finder.find("column", marks))
            down = cells.states(loose_cells("the failures", _cells(given[used[-1]])))
        if times is None and not is_none(model.time):
            header, times = _times_among(model, finder, given, used, data.index if framed else None)
    elif marks is not None and not model.prediction.coefficients:
        raise InputError(f"an array has no column {marks!r:.60}; give the times as failures=")
    else:
        columns = _matrix_columns(model, data)
    clock, ticks = (
        (Clock("rows"), None) if times is None else ticks_of("time", times, header, dates)
    )
    if ticks is not None and model.time is None:
        require_running(header, ticks)
    lengths = {len(own) for own in (*columns, ticks, down) if own is not None}
    if len(lengths) > 1:
        raise InputError(f"the columns and times differ in length: {sorted(lengths)}")
    columns = list(map(_addressable, columns))
    return Telemetry(model._sources, tuple(columns), clock, ticks, down, _failure_column=marks)


def _times_among(
    model: Model, finder: Finder, given: list[Any], used: list[int], index: Any
) -> tuple[str, Any]:
    """The header and the values of the times, which may be a DataFrame's index."""
    label = "" if index is None or index.name is None else str(index.name)
    if model.time is not None and model.time != label:
        found = finder.find("time column", model.time, typed=True)
        return finder.names[found], given[found]
    if index is not None and (model.time or _is_dated(index) or names_time(label)):
        return label, index
    others = sorted(set(range(len(given))) - set(used))
    only = likeliest(finder.names, others, {k for k in others if _is_dated(given[k])})
    return ("", None) if only is None else (finder.names[only], given[only])


def _is_dated(values: Any) -> bool:
    kind = getattr(getattr(values, "dtype", None), "kind", "")
    if kind == "M" or is_periods(values):
        return True
    first = next(iter(values), None) if kind in ("O", "U") else None
    return isinstance(first, date) or (isinstance(first, str) and kind_of(first) is Kind.DATE)


def _matrix_columns(model: Model, data: Any) -> list[Floats]:
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise InputError("data must be a table; read a file with read_telemetry(path, model)")
    matrix = np.atleast_2d(data if isinstance(data, np.ndarray) else np.array(data, object))
    if matrix.ndim != 2 or matrix.shape[1] != len(model.indicators):
        raise InputError(
            f"data must have a column for each of the {len(model.indicators)} indicators, "
            f"but has shape {matrix.shape}"
        )
    return [_readings(matrix[:, k], own) for k, own in enumerate(model.indicators)]


def _readings(values: Any, indicator: Indicator, decimal: str | None = None) -> Floats:
    name = f"indicator {quoted(indicator.name)}"
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, _readings(values.data, indicator))
    try:
        array = np.atleast_1d(values)
    except ValueError:
        array = np.empty((0, 0))
    if array.ndim != 1:
        raise InputError(f"{name} must be one column of readings")
    if array.dtype.kind in "biuf":
        return np.asarray(array, np.float64)
    if array.dtype.kind in "mMc" or not len(array):
        return checks.as_floats(name, array)
    column = loose_cells(name, _cells(values))
    wanted = [(column, indicator.words or {})]
    return cells.readings(Table(name, (column,), ()), wanted, decimal or "point")[0][0]


def _cells(values: Any) -> list[Any]:
    given = np.atleast_1d(np.asarray(values, object)).tolist()
    return [int(cell) if isinstance(cell, bool | np.bool_) else cell for cell in given]


def _addressable(column: Floats) -> Floats:
    """The kernel steps forward through a column by whole doubles."""
    fits = column.flags.aligned and column.strides[0] > 0 and column.strides[0] % 8 == 0
    return column if fits else column.copy()
