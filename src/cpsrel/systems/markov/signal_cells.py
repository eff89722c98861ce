"""Finds the signals among a table's columns, and reads their cells."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import counting
from cpsrel.errors import InputError
from cpsrel.tables.cells import SWITCHES, is_absent
from cpsrel.tables.numbers import Expect, read_some_numbers
from cpsrel.tables.sources import read_table
from cpsrel.tables.table import Column, Table, place_in
from cpsrel.tables.units import DURATIONS


def table_of(source: Any) -> Table:
    """From a DataFrame or a mapping."""
    import pandas as pd

    try:
        frame = pd.DataFrame(dict(source) if isinstance(source, Mapping) else source)
    except (TypeError, ValueError):
        raise InputError("the columns of signals must be lists of equal length") from None
    return read_table(frame)


def find_signals(table: Table, names: Sequence[str]) -> list[Column]:
    if not table.has_header:
        raise InputError(f"{table.source} has no header to name its time and its signals")
    columns = [table.columns[table.finder.find("signal", name)] for name in names]
    for column in columns:
        if column.unit == DURATIONS:
            raise InputError(f"signal {column.label} holds durations; give numbers in its own unit")
    return columns


def numbers(
    table: Table, columns: Sequence[Column], decimal: str | None
) -> tuple[dict[Column, Floats], list[str]]:
    """Each column's numbers, with NaN where one is missing, and remarks on how they were read."""
    plain = {column: _plain(column) for column in dict.fromkeys(columns)}
    unread = {column: marked for column, (_, marked) in plain.items()}
    values, remarks = read_some_numbers(table, unread, Expect(), decimal)
    for column, (own, marked) in plain.items():
        checks.require_moderate(np.where(np.isnan(own), 0, own), place_in(column))
        values[column][~marked] = own[~marked]
    return values, remarks


def _plain(column: Column) -> tuple[Floats, NDArray[np.bool_]]:
    """Stored numbers, switches and missing cells; and which cells are still to be read."""
    count = len(column.cells)
    if isinstance(column.cells, np.ndarray) and set(map(type, column.cells)) <= {float, int, bool}:
        return column.cells.astype(np.float64), np.zeros(count, bool)
    packed, values = column.packed, np.full(count, np.nan)
    last = np.frombuffer(packed.buffer, np.uint8)[packed.ends - 1]
    unread = (last >= ord("0")) & (last <= ord("9")) & (packed.ends > packed.starts)
    for row in np.flatnonzero(~unread):
        text = column.text(row)
        if text.lower() in SWITCHES:
            values[row] = SWITCHES[text.lower()]
        else:
            unread[row] = not is_absent(text)
    return values, unread


def fill_gaps(series: Floats, column: Column, rows: NDArray[np.intp], hold: bool) -> list[str]:
    """Put the reading before in place of each missing one, or refuse. `series` is in time order."""
    missing = np.isnan(series)
    if not missing.any():
        return []
    first = int(rows[missing.argmax()])
    if missing[0]:
        raise column.fault(first, "must be a number", "the earliest sample needs every signal")
    if not hold:
        advice = 'to hold the reading before each missing one, give missing = "hold"'
        raise column.fault(first, "must be a number", advice)
    series[:] = series[np.maximum.accumulate(np.where(missing, 0, np.arange(len(series))))]
    return [
        f"Signal {column.label} lacks {counting(missing.sum(), 'reading')} of {len(series):,}, "
        f"first in row {column.rows[first]}; the reading before is held."
    ]
