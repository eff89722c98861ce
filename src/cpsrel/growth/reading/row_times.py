"""From the labels of a table's rows to the intervals that they stand for."""

import re
from dataclasses import replace

import numpy as np

from cpsrel._checks import Floats
from cpsrel._text import counting
from cpsrel.errors import InputError
from cpsrel.growth.calendar import Calendar
from cpsrel.growth.reading import headers, periods
from cpsrel.growth.reading.reader import Reader
from cpsrel.tables.cells import Kind, folded
from cpsrel.tables.dates import Dates, as_numbers
from cpsrel.tables.table import Column

_NUMBERED = re.compile(r"([^\W\d_]+)[ ._#-]*(\d+)")


def numbered(column: Column) -> Column:
    """The numbers of labels such as "Week 1", "Week 2", or else the column as it is."""
    if column.kind is not Kind.TEXT or not _NUMBERED.fullmatch(column.text(0)):
        return column
    matches = [match for text in column.texts if (match := _NUMBERED.fullmatch(text))]
    if len(matches) < len(column.texts) or len({folded(match[1]) for match in matches}) > 1:
        return column
    return replace(column, cells=np.array([match[2] for match in matches], object))


def row_axis(
    reader: Reader, clock: Column | None, times: Dates | Floats, cumulative: bool
) -> tuple[Floats, float | None, Calendar | None]:
    """The ends of the intervals, the start of observation, and the calendar. `times` increase."""
    if isinstance(times, Dates):
        ends, calendar = _dated(reader, clock, times)
        start: float | None = 0.0
    else:
        ends, start, calendar = times, reader.bound("start"), None
        if reader.bound("end") not in (None, ends[-1]):
            raise InputError(f"--end does not apply to counts, which end at {ends[-1]:.15g}")
    if not cumulative and clock and periods.is_regular(as_numbers(times)):
        steps = np.diff(as_numbers(times))
        if (wide := steps > 1.9 * np.median(steps)).any():
            after = ends[wide.argmax()]
            reader.notes.append(
                f"The times have {counting(wide.sum(), 'gap')}, the first after "
                f"{calendar.text(after, closing=True) if calendar else format(after, '.12g')}. A "
                "gap is part of the interval that follows it; add a row of zeros for any period "
                "without failures."
            )
    return ends, start, calendar


def _dated(reader: Reader, clock: Column | None, dates: Dates) -> tuple[Floats, Calendar]:
    rows = periods.dated_rows(dates, bool(clock and headers.marks_beginnings(clock.name)))
    reader.remark(f"each row covering {rows.meaning}")
    start, end = reader.dated_bound("start", dates), reader.dated_bound("end", dates)
    calendar = Calendar.since(rows.start if start is None else start, dates.zone)
    ends = calendar.days(rows.ends)
    if ends[0] <= 0:
        raise InputError(f"--start must be within {calendar.text(ends[0], closing=True)} or before")
    if end is not None:
        last = float(calendar.days(end))
        if not np.append(0.0, ends)[-2] < last <= ends[-1]:
            raise InputError("--end must lie within the interval of the last row")
        ends[-1] = last
    return ends, calendar
