"""Finds the columns that say when each row was sampled, and reads them as numbers."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel.errors import InputError
from cpsrel.network.reading import headers
from cpsrel.network.reading.cells import Cells, LossMarks
from cpsrel.network.reading.reader import Reader
from cpsrel.network.units import COMMON
from cpsrel.tables.cells import Kind
from cpsrel.tables.dates import Dates, counted_dates, is_count, is_dated, spelt_dates
from cpsrel.tables.packed import Indices
from cpsrel.tables.table import Column, are_empty, place_in
from cpsrel.tables.time_columns import TIME_OF_DAY, day_and_hour, holds_times_of_day

_DAY = 86_400e6
_LABEL = re.compile(r"[^\W\d_]+[ _#-]*(\d+)")
# Unix times in seconds begin here, and no delay is as long and as steady.
_STAMP = 3e8


def time_columns(
    reader: Reader, columns: Sequence[Column], named: str | int | None
) -> list[Column]:
    """None, the one that orders the rows, or a column of dates and one of times of day."""
    if named is not None:
        chosen = reader.table.find("time column", named)
    else:
        ranked = [(rank, c.position, c) for c in columns if (rank := _rank(c)) is not None]
        if not ranked:
            return [c for c in columns[:1] if c.position == 1 and _runs_on(reader, c)]
        chosen = min(ranked)[2]
    pair = day_and_hour(columns)
    return list(pair) if pair and chosen in pair else [chosen]


def is_time(column: Column) -> bool:
    return _rank(column) is not None


def _rank(column: Column) -> int | None:
    return (
        -1
        if column.kind is Kind.DATE or holds_times_of_day(column)
        else headers.time_rank(column.name)
    )


def _runs_on(reader: Reader, column: Column) -> bool:
    """Whether a first column under an unfamiliar name rises as only times do."""
    if column.kind is Kind.NUMBER and len(reader.table.columns) > 1 and len(column.cells) > 2:
        with suppress(InputError):
            times = read_times(replace(reader, remarks=[]), [column])
            steps = np.diff(times)
            even = np.ptp(steps) <= 1e-6 * steps[0]
            return bool((steps > 0).all() and (even or not column.name or times[0] > _STAMP))
    return False


def read_times(reader: Reader, columns: Sequence[Column]) -> Floats:
    """In any unit, as only their order and their spacing matter."""
    for column in columns:
        column.refuse(are_empty(column.cells), "must be a time")
    column = columns[0]
    if is_dated(column, reader.dates):
        times = _since_first(reader, spelt_dates(column, reader.dates))
        return np.asarray(times + (_times_of_day(columns[1]) if columns[1:] else 0))
    if holds_times_of_day(column):
        times = _across_midnight(_times_of_day(column))
    elif _LABEL.fullmatch(column.text(0)):
        times = _numbered_labels(column)
    else:
        times = _numbers(reader, column)
    checks.require_moderate(times, place_in(column))
    if column.kind is Kind.NUMBER and is_count(reader.dates):
        return _since_first(reader, counted_dates(column, times, reader.dates, None))
    return times


def _since_first(reader: Reader, dates: Dates) -> Floats:
    reader.remarks.extend(dates.remarks)
    return np.asarray((dates.values - dates.values.min()).astype(np.float64))


def _numbers(reader: Reader, column: Column) -> Floats:
    cells = Cells.of(column, LossMarks())
    column.refuse(~cells.numeric, "must be a time")
    if "decimal commas" in reader.remarks and "." not in "".join(column.sample):
        reader = replace(reader, decimal="comma")
    return cells.converted(reader.numbers([cells])[0], COMMON)


def _matches(column: Column, pattern: re.Pattern[str]) -> tuple[Indices, list[re.Match[str]]]:
    codes, texts = column.packed.distinct()
    found = [pattern.fullmatch(text.strip()) for text in texts]
    column.refuse(np.array([not match for match in found])[codes], "must be a time")
    return codes, [match for match in found if match]


def _numbered_labels(column: Column) -> Floats:
    codes, labels = _matches(column, _LABEL)
    return np.take([float(label[1]) for label in labels], codes)


def _times_of_day(column: Column) -> Floats:
    """In microseconds. Two fields are hours and minutes, unless the last has a fraction."""
    codes, clocks = _matches(column, TIME_OF_DAY)
    seconds = []
    for hour, minute, second, half in (clock.groups() for clock in clocks):
        if hour is None and second.isdigit():
            hour, minute, second = minute, second, "0"
        hours = float(hour or 0)
        hours = hours % 12 + 12 * (half.lower() == "p") if half else hours
        seconds.append(3600 * hours + 60 * float(minute) + float(second.replace(",", ".")))
    return np.take(np.rint(1e6 * np.array(seconds)), codes)


def _across_midnight(times: Floats) -> Floats:
    """A pause of over half a day means that the record began in the evening."""
    distinct = np.unique(times)
    pauses = np.diff(distinct)
    if len(pauses) and pauses.max() > _DAY / 2 and distinct[-1] < _DAY:
        return np.where(times <= distinct[pauses.argmax()], times + _DAY, times)
    return times


def note_skips(reader: Reader, times: Floats) -> None:
    """For sorted times. A sample that has no row at all may have been lost on every path."""
    steps = np.diff(times)
    step = np.median(steps) if len(steps) else 0
    regular = step > 0 and np.mean(np.abs(steps - step) < step / 4) > 0.75
    skips = np.where(steps > 1.75 * step, np.rint(steps / step) - 1, 0) if regular else np.zeros(0)
    if skips.any() and reader.marks.gaps:
        reader.outages.append(skips)
    elif skips.any():
        reader.notes.append(
            f"The times are regular, but skip {skips.sum():,.0f} of their steps, which are not "
            "counted as lost. Give --lost gaps if packets were sent then."
        )
