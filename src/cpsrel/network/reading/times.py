"""Finds the columns that say when each row was sampled, and reads them as numbers."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cpsrel._checks import Floats
from cpsrel.errors import InputError
from cpsrel.network.reading import headers
from cpsrel.network.reading.cells import Cells, LossMarks, sample_of
from cpsrel.network.reading.reader import Reader
from cpsrel.network.units import COMMON
from cpsrel.tables.cells import Kind
from cpsrel.tables.dates import spelt_dates
from cpsrel.tables.packed import Indices
from cpsrel.tables.table import Column, are_empty

_DAY = 86_400e6
_TIME_OF_DAY = re.compile(r"(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?) *(?:([ap])\.?m\.?)?", re.I)
_LABEL = re.compile(r"[^\W\d_]+[ _#-]*(\d+)")
# Unix times in seconds begin here, and no delay is as long and as steady.
_STAMP = 3e8


def time_columns(reader: Reader, columns: Sequence[Column], named: str | None) -> list[Column]:
    """None, the one that orders the rows, or a column of dates and one of times of day."""
    if named is not None:
        chosen = reader.table.find("time column", named)
    else:
        ranked = [(rank, c.position, c) for c in columns if (rank := _rank(c)) is not None]
        if not ranked:
            return [c for c in columns[:1] if c.position == 1 and _runs_on(reader, c)]
        chosen = min(ranked)[2]
    days = [c for c in columns if c.kind is Kind.DATE and ":" not in "".join(sample_of(c))]
    hours = [c for c in columns if _holds_times_of_day(c)]
    return [days[0], hours[0]] if days and hours and chosen in (days[0], hours[0]) else [chosen]


def is_time(column: Column) -> bool:
    return _rank(column) is not None


def _rank(column: Column) -> int | None:
    return (
        -1
        if column.kind is Kind.DATE or _holds_times_of_day(column)
        else headers.time_rank(column.name)
    )


def _holds_times_of_day(column: Column) -> bool:
    sample = sample_of(column)
    return 2 * sum(bool(_TIME_OF_DAY.fullmatch(text)) for text in sample) > len(sample)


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
        if (empty := are_empty(column.cells)).any():
            raise column.fault(int(empty.argmax()), "must be a time")
    column = columns[0]
    if column.kind is Kind.DATE and reader.dates != "none":
        dates = spelt_dates(column, reader.dates)
        reader.remarks.extend(dates.remarks)
        times = (dates.values - dates.values.min()).astype(np.float64)
        return np.asarray(times + (_times_of_day(columns[1]) if columns[1:] else 0))
    if _holds_times_of_day(column):
        return _across_midnight(_times_of_day(column))
    if _LABEL.fullmatch(column.text(0)):
        return _numbered_labels(column)
    cells = Cells.of(column, LossMarks())
    if not cells.numeric.all():
        raise column.fault(int(cells.numeric.argmin()), "must be a time")
    if "decimal commas" in reader.remarks and "." not in "".join(sample_of(column)):
        reader = replace(reader, decimal="comma")
    return cells.converted(reader.numbers([cells])[0], COMMON)


def _matches(column: Column, pattern: re.Pattern[str]) -> tuple[Indices, list[re.Match[str]]]:
    codes, texts = column.packed.distinct()
    found = [pattern.fullmatch(text.strip()) for text in texts]
    if not all(found):
        raise column.fault(int(np.array([not m for m in found])[codes].argmax()), "must be a time")
    return codes, [match for match in found if match]


def _numbered_labels(column: Column) -> Floats:
    codes, labels = _matches(column, _LABEL)
    return np.take([float(label[1]) for label in labels], codes)


def _times_of_day(column: Column) -> Floats:
    """In microseconds. Two fields are hours and minutes, unless the last has a fraction."""
    codes, clocks = _matches(column, _TIME_OF_DAY)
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
