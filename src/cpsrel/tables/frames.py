"""From a pandas DataFrame to a table."""

import re
from typing import Any

import numpy as np
import pandas as pd

from cpsrel.errors import InputError
from cpsrel.tables import limits
from cpsrel.tables.cells import tidy
from cpsrel.tables.layout import trimmed
from cpsrel.tables.table import Cells, Column, Table
from cpsrel.tables.units import DURATIONS

SOURCE = "the DataFrame"


def frame_table(frame: pd.DataFrame) -> Table:
    """An index that has a name, or holds other than whole numbers, is a column like the rest."""
    limits.require_extent(SOURCE, *frame.shape)
    rows, index = frame.index.to_numpy(), frame.index
    named: list[tuple[object, pd.Series[Any]]]
    named = [(name, frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    if any(index.names) or not pd.api.types.is_integer_dtype(index):
        levels = [pd.Series(index.get_level_values(i)) for i in range(index.nlevels)]
        named = [(level.name or "", level) for level in levels] + named
        rows = np.arange(len(frame))
    filled = np.zeros(len(frame), bool)
    for _, series in named:
        filled |= series.notna().to_numpy()
    if not filled.any():
        raise InputError(f"{SOURCE} is empty")
    rows = rows[filled]
    names = [_name(label) for label, _ in named]
    # pandas numbers repeated names, which a Jira export has.
    names = [b if (b := re.sub(r"\.\d+$", "", name)) in names else name for name in names]
    columns = [
        Column(SOURCE, name, position, _cells(series[filled]), rows, _zone(series), _unit(series))
        for position, (name, (_, series)) in enumerate(zip(names, named, strict=True), 1)
    ]
    form = (DURATIONS,) * any(column.unit for column in columns)
    return trimmed(Table(SOURCE, tuple(columns), form, empty_rows=int((~filled).sum())))


def _name(label: object) -> str:
    name = tidy(" ".join(map(str, label)) if isinstance(label, tuple) else str(label))
    return "" if name.startswith("Unnamed: ") else name


def _zone(series: "pd.Series[Any]") -> str | None:
    zone = getattr(series.dtype, "tz", None)
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def _unit(series: "pd.Series[Any]") -> str:
    return DURATIONS if series.dtype.kind == "m" else ""


def _cells(series: "pd.Series[Any]") -> Cells:
    missing = series.isna().to_numpy()
    if isinstance(series.dtype, pd.PeriodDtype):
        # A period is named by its last day, and one within a day by its end.
        ends = (series + 1).dt.start_time
        series = ends - pd.Timedelta(days=1) if (ends == ends.dt.normalize()).all() else ends
    if series.dtype.kind == "m":
        series = pd.to_timedelta(series) / pd.Timedelta(days=1)
    elif series.dtype.kind == "M":
        series = series.astype(str)
    elif series.dtype == object:
        series = pd.Series([*map(_joined, series)], dtype=object)
    cells = series.to_numpy(object, copy=True)
    cells[missing] = ""
    return cells


def _joined(cell: object) -> object:
    """A list of causes, as a file would have it."""
    return "|".join(map(str, cell)) if isinstance(cell, list | tuple | set | frozenset) else cell
