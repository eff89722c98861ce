"""Reads a table with a column for each path."""

import numpy as np

from cpsrel._checks import Floats
from cpsrel._text import counting, listing, quoted
from cpsrel.errors import InputError
from cpsrel.network import units
from cpsrel.network.delays import Delays, default_names, require_size
from cpsrel.network.names import matches, path_names, select
from cpsrel.network.reading import gaps
from cpsrel.network.reading.cells import UNITS, Cells, holds_delays, is_measure
from cpsrel.network.reading.reader import Reader
from cpsrel.network.reading.times import is_time, note_skips, read_times, time_columns
from cpsrel.tables.cells import Kind
from cpsrel.tables.packed import Indices
from cpsrel.tables.table import Column, Mask


def read_columns(reader: Reader, time: str | int | None) -> Delays:
    _require_header(reader)
    times, columns, headers = _choose(reader, time)
    split = units.split_units(headers)
    names = reader.wanted or path_names(name for name, _ in split)
    require_size(len(columns[0].cells), len(columns))
    cells = [
        Cells.of(column, reader.marks, UNITS.index(unit or units.unit_of(column.unit)))
        for column, (_, unit) in zip(columns, split, strict=True)
    ]
    series, unit = reader.delays(cells, names)
    order = _order(reader, times, told=time is not None or reader.dates is not None)
    empty = np.column_stack([own.empty for own in cells])[order]
    _check_together(reader, empty)
    rows = columns[0].rows[order]
    gaps.check_gaps(reader, names, empty, lambda sample: f"row {rows[sample]}")
    parts = [f"times from {' and '.join(column.label for column in times)}"] * bool(times)
    parts.append(f"delays{f' in {unit}' if unit else ''} from {listing(c.label for c in columns)}")
    values = np.column_stack(series)[order]
    return reader.finish("a column a path", parts, times + columns, names, values, unit)


def _require_header(reader: Reader) -> None:
    """Cells such as "12 ms" and "lost" are words, which the table reader may take for names."""
    names = [column.name for column in reader.table.columns]
    data = [reader.marks.cover(n) or (is_measure(n) and not n.isdigit()) for n in names]
    if all(data):
        raise InputError(
            f"the row that begins {quoted(names[0])} holds delays and not names; give the "
            "header's row with --header, or 0 for none"
        )


def _choose(reader: Reader, time: str | int | None) -> tuple[list[Column], list[Column], list[str]]:
    """The columns of time, those of paths, and the latter's headers."""
    table, wanted = reader.table, reader.wanted or ()
    asked = {index for own in matches(wanted, [c.name for c in table.columns]) for index in own}
    free = [column for index, column in enumerate(table.columns) if index not in asked]
    times = time_columns(reader, free, time)
    rest = [column for column in table.columns if column not in times]
    spare = set(free)
    usable = [c for c in rest if c not in spare or _is_path(reader, c)]
    if not usable:
        raise InputError(
            f"no column holds delays: {listing(c.label for c in table.columns)} all seem to be "
            "times or words; a column that is asked for as a path is read whatever its name"
        )
    headers = [column.name or f"column {column.position}" for column in usable]
    headers = headers if table.has_header else list(default_names(len(usable)))
    chosen = select(wanted, headers) if wanted else range(len(usable))
    return times, [usable[index] for index in chosen], [headers[index] for index in chosen]


def _is_path(reader: Reader, column: Column) -> bool:
    if not column.name and column.position == 1 and reader.table.has_header:
        return False
    vouched = reader.marks.gaps and column.kind is Kind.ABSENT
    return not is_time(column) and (vouched or holds_delays(column, reader.marks))


def _order(reader: Reader, columns: list[Column], told: bool) -> Indices:
    """A row is a sample whatever its time, so times that cannot be read only cost the sorting."""
    as_written = np.arange(len(reader.table.columns[0].cells))
    if not columns:
        rows = reader.table.columns[0].rows
        if reader.marks.gaps and rows.dtype.kind == "i":
            reader.outages.append(np.maximum(np.diff(rows) - 1.0, 0))
        return as_written
    try:
        times = read_times(reader, columns)
    except InputError as error:
        if told:
            raise
        reader.notes.append(f"The rows keep their order, as the times are not clear: {error}.")
        return as_written
    steps, order = np.diff(times), np.argsort(times, kind="stable")
    repeats = int((np.diff(times[order]) == 0).sum())
    if (steps >= 0).all():
        order = as_written
    elif (steps <= 0).all():
        order = as_written[::-1]
        reader.remarks.append("latest row first")
    elif repeats or _wraps(columns[0], times):
        row = columns[0].rows[np.argmax(steps < 0) + 1]
        reader.notes.append(f"The times go back in row {row}, but the rows keep their order.")
        return as_written
    else:
        reader.remarks.append("rows put in time order")
    if repeats:
        reader.notes.append(
            f"The time repeats in {counting(repeats, 'row')}, each taken as a sample of its own."
        )
    note_skips(reader, times[order])
    return order


def _wraps(column: Column, times: Floats) -> bool:
    """Whether times fall only by starting again, as a counter or a clock without dates does."""
    steps = np.diff(times)
    return column.kind is not Kind.DATE and steps[steps < 0].max() < -0.75 * np.ptp(times)


def _check_together(reader: Reader, empty: Mask) -> None:
    """Series with times of their own, once merged, fill one cell in each row."""
    filled = (~empty).sum(axis=1)
    staggered = (filled == 1).mean() > 0.6 and (empty.mean(axis=0) > 0.2).all()
    if staggered and empty.shape[1] > 1 and not reader.marks.gaps:
        raise InputError(
            f"{(filled == 1).sum():,} of {len(filled):,} rows have a delay for only one path, so "
            f"the paths were not sampled together; give each sample one row, or {gaps.VOUCH}"
        )
    if empty.shape[1] > 1 and (silent := int((filled == 0).sum())):
        reader.notes.append(f"Every path is empty, and so lost, in {counting(silent, 'row')}.")
