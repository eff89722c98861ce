"""From a pandas DataFrame to a table."""

from typing import Any

import numpy as np
import pandas as pd

from cpsrel.errors import InputError
from cpsrel.tables import limits
from cpsrel.tables.cells import tidy
from cpsrel.tables.layout import trimmed
from cpsrel.tables.table import Cells, Column, Table

SOURCE = "the DataFrame"


def frame_table(frame: pd.DataFrame) -> Table:
    """An index that has a name, or holds other than whole numbers, is a column like the rest."""
    limits.require_extent(SOURCE, *frame.shape)
    frame = frame.dropna(how="all")
    if frame.empty:
        raise InputError(f"{SOURCE} is empty")
    rows, index = frame.index.to_numpy(), frame.index
    named: list[tuple[object, pd.Series[Any]]]
    named = [(name, frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    if any(index.names) or not pd.api.types.is_integer_dtype(index):
        levels = [pd.Series(index.get_level_values(i)) for i in range(index.nlevels)]
        named = [(level.name or "", level) for level in levels] + named
        rows = np.arange(len(frame))
    columns = [
        Column(SOURCE, _name(name), position, _cells(series), rows, typed=True)
        for position, (name, series) in enumerate(named, 1)
    ]
    return trimmed(Table(SOURCE, tuple(columns), ()))


def _name(label: object) -> str:
    name = tidy(" ".join(map(str, label)) if isinstance(label, tuple) else str(label))
    return "" if name.startswith("Unnamed: ") else name


def _cells(series: "pd.Series[Any]") -> Cells:
    dated = pd.api.types.is_datetime64_any_dtype(series)
    cells = (series.astype(str) if dated else series).to_numpy(object, copy=True)
    cells[series.isna().to_numpy()] = ""
    return cells
