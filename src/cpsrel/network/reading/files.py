"""Delays from a user's file."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from cpsrel._text import counting
from cpsrel.errors import InputError
from cpsrel.network.delays import Delays
from cpsrel.network.names import path_names
from cpsrel.network.reading.cells import LossMarks, is_measure
from cpsrel.network.reading.layouts import find_rows_layout
from cpsrel.network.reading.long import read_rows
from cpsrel.network.reading.reader import Reader
from cpsrel.network.reading.wide import read_columns
from cpsrel.network.units import in_milliseconds
from cpsrel.tables.dates import date_spelling
from cpsrel.tables.numbers import decimal_style
from cpsrel.tables.sources import Source, is_frame, naming, read_table
from cpsrel.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd


def read_delays(
    path: Source,
    *,
    paths: Iterable[str] | None = None,
    time: str | int | None = None,
    path_column: str | int | None = None,
    delay: str | int | None = None,
    lost: str | float | Iterable[str | float] | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> Delays:
    """Read a CSV, TSV, XLSX, XLS or ODS file, an open file, "-" (standard input) or a DataFrame.

    The table has a column for each path, or rows of time, path and delay in any order. The result's
    `reading` says how it was read, and its `notes` what was assumed.

    - `paths`: the paths to take, in this order. Letter case and surrounding space do not matter.
    - `time`, `path_column`, `delay`: columns, by name or by number from 1. The last two imply rows.
    - `lost`: marks of a lost packet, such as -1 or 9999, beside an empty cell and words such as
      "lost" and "timeout". The mark "gaps" vouches that every empty cell or missing row is a loss.
    - `sheet` and the options after it say how the file is written, as for `read_failures`.
    """
    wanted = None if paths is None else path_names(paths)
    marks = LossMarks.of(lost)
    decimal = None if decimal is None else decimal_style(decimal)
    dates = date_spelling(dates)
    path = _with_milliseconds(path) if is_frame(path) else path
    table = read_table(path, sheet=sheet, header=header, delimiter=delimiter, encoding=encoding)
    reader = Reader(table, wanted, marks, decimal, dates)
    with naming(table.source):
        _require_split(table, delimiter)
        layout = find_rows_layout(reader, time, path_column, delay)
        delays = read_rows(reader, layout) if layout else read_columns(reader, time)
        if not reader.outages and (skipped := table.empty_rows):
            note = (
                f"Passed over, and not counted as lost: {counting(skipped, 'wholly empty row')}. "
                "Write 'lost' in any that stands for lost packets."
            )
            return replace(delays, notes=(note, *delays.notes))
        return delays


def _require_split(table: Table, delimiter: str | None) -> None:
    """The table reader does not split rows at spaces if they hold words, as a path's name is."""
    first, *others = table.columns
    if others or delimiter or not table.delimiter:
        return
    rows = [text.split() for text in first.sample if not is_measure(text)]
    if 2 * sum(len(row) > 1 and any(map(is_measure, row)) for row in rows) > len(first.sample):
        raise InputError("its cells seem to be parted by spaces; if so, give --delimiter space")


def _with_milliseconds(frame: "pd.DataFrame") -> "pd.DataFrame":
    """The table reader would count durations in days."""
    import pandas as pd

    if all(dtype.kind != "m" for dtype in frame.dtypes):
        return frame
    columns = [in_milliseconds(name, series) for name, series in frame.items()]
    return pd.DataFrame(pd.concat([series.rename(name) for name, series in columns], axis=1))
