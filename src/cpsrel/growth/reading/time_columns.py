"""Chooses the column that holds a table's times."""

import numpy as np

from cpsrel._checks import Floats
from cpsrel._text import listing
from cpsrel.errors import InputError
from cpsrel.growth.reading import headers
from cpsrel.growth.reading.headers import Role
from cpsrel.growth.reading.reader import Reader
from cpsrel.tables.cells import Kind
from cpsrel.tables.dates import as_numbers
from cpsrel.tables.table import Column

_COUNTS = Role.COUNT, Role.TOTAL, Role.MASKED


def interval_clock(reader: Reader) -> Column | None:
    """The column that labels a table's intervals, or None if it holds nothing but counts."""
    if given := reader.given_clock:
        return given
    columns = reader.table.columns
    candidates = [c for c in columns if headers.role(c.name) is Role.TIME or c.kind is Kind.DATE]
    candidates.sort(key=lambda column: headers.time_rank(column.name))
    if len(candidates) > 1:
        candidates = [c for c in candidates if _runs_one_way(reader, c)] or candidates
    if candidates:
        return candidates[0]
    chosen = {reader.table.find("component column", n) for n in reader.options.components or ()}
    others = [c for c in columns if headers.role(c.name) not in _COUNTS and c not in chosen]
    if len(columns) > 1 and columns[0] in others:
        return columns[0]
    numeric = [c for c in others if headers.role(c.name) is Role.UNKNOWN and c.kind is Kind.NUMBER]
    if len(numeric) > 1:
        raise _which(numeric)
    return numeric[0] if numeric and len(columns) > 1 else None


def beginnings(reader: Reader, clock: Column) -> Column | None:
    """The column where each interval starts, beside the `clock` where it ends."""
    timed = [c for c in reader.named(Role.TIME) if c is not clock and c.kind is clock.kind]
    return next((column for column in timed if headers.marks_beginnings(column.name)), None)


def event_clock(reader: Reader) -> Column:
    """The column that says when each failure happened."""
    if given := reader.given_clock:
        return given
    dated, numeric = reader.holding(Kind.DATE), reader.holding(Kind.NUMBER)
    timed = [c for c in numeric if headers.role(c.name) is Role.TIME or headers.names_dates(c.name)]
    for candidates in (reader.numeric(Role.FAILURE_TIME), dated, reader.numeric(Role.GAP), timed):
        ranks = {c: rank for c in candidates if (rank := headers.event_rank(c.name)) is not None}
        if ranks or len(candidates) == 1:
            return min(ranks or candidates, key=lambda column: ranks.get(column, 0))
        if candidates:
            raise _which(candidates)
    candidates = [c for c in numeric if headers.role(c.name) is Role.UNKNOWN]
    if len(reader.table.columns) == 1 or len(candidates) == 1:
        return (candidates or reader.table.columns)[0]
    if named := [c for c in reader.table.columns if headers.event_rank(c.name) is not None]:
        return named[0]
    raise _which(list(reader.table.columns))


def trial_times(reader: Reader, column: Column) -> Floats | None:
    """A column's times as numbers, if it has any, without a word of it in the reader's account."""
    try:
        return as_numbers(reader.aside().times(column))
    except InputError:
        return None


def _runs_one_way(reader: Reader, column: Column) -> bool:
    times = trial_times(reader, column)
    return times is not None and bool((np.diff(times) > 0).all() or (np.diff(times) < 0).all())


def _which(columns: list[Column]) -> InputError:
    names = listing(column.label for column in columns)
    return InputError(f"say which column holds the times with --time: one of {names}")
