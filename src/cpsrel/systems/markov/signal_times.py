"""Finds when each row of signals was sampled, as time since the earliest."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import listing, printable
from cpsrel.errors import InputError
from cpsrel.systems.markov.signal_cells import DURATIONS
from cpsrel.systems.units import SECONDS, is_multiple, time_unit, unit_in, words
from cpsrel.tables.cells import Kind
from cpsrel.tables.dates import COUNTS, ORDERS, Dates, counted_dates, likely_count, spelt_dates
from cpsrel.tables.packed import Packed
from cpsrel.tables.table import Column, Table

if TYPE_CHECKING:
    from cpsrel.systems.markov.signals import Signals

_TIMES = {"t", "ts", "time", "times", "elapsed", "epoch", "date", "datetime", "timestamp"}
_TIMES |= {"zeit", "datum", "zeitstempel", "时间", "日期", "时间戳"}
_QUALIFIERS = {"in", "of", "utc", "unix", "local", "sample", "operating", "stamp"}
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? *([ap]\.?m\.?)?", re.I)


@dataclass(frozen=True, eq=False)
class Clock:
    column: Column
    times: Floats
    """In the order of the rows."""
    remarks: Sequence[str]
    notes: Sequence[str] = ()

    def place(self, row: int) -> str:
        own = self.column
        return f"time {printable(own.text(row))} ({own.source}, row {own.rows[row]})"


def find_time(table: Table, named: str | int | None, signals: Sequence[Column]) -> Column:
    """The column of times. One of days takes in a column of times of day."""
    others = [column for column in table.columns if column not in signals]
    hours = [c for c in others if _TIME_OF_DAY.fullmatch(c.text(0))]
    days = [c for c in others if c.kind is Kind.DATE and ":" not in c.text(0)]
    chosen = _likeliest(table, others) if named is None else table.find("time column", named)
    if len(days) == len(hours) == 1 and chosen in (days[0], hours[0]):
        for column in (days[0], hours[0]):
            if "" in column.texts:
                raise column.fault(column.texts.index(""), "must be a time")
        joined = list(map(" ".join, zip(days[0].texts, hours[0].texts, strict=True)))
        return replace(days[0], cells=Packed.of(joined), name=f"{days[0].name} {hours[0].name}")
    if chosen in hours:
        raise chosen.fault(0, "must be a number or a date", "a time of day needs its date")
    return chosen


def _likeliest(table: Table, columns: Sequence[Column]) -> Column:
    found = [column for column in columns if column.kind is Kind.DATE]
    found = found or [column for column in columns if _names_time(column.name)]
    # A DataFrame's index comes first, unless it only counts the rows.
    found = found or [c for c in columns if c.typed and c.position == 1 and not c.name]
    if len(found) != 1:
        if not columns:
            advice = "; an index of whole numbers needs a name" * table.columns[0].typed
            raise InputError(f"{table.source} needs a column of times beside its signals{advice}")
        labels = listing(column.label for column in found or columns)
        raise InputError(
            f'{table.source}: say which column holds the times, with time = "NAME" ({labels})'
        )
    return found[0]


def _names_time(header: str) -> bool:
    own = set(words(header)) - _QUALIFIERS
    return bool(own) and all(word in _TIMES or unit_in(word) for word in own)


def is_dated(column: Column, dates: str | None) -> bool:
    return column.kind is Kind.DATE and str(dates or "").lower() != "none"


def read_clock(
    column: Column, numbers: Floats | None, signals: "Signals", unit: str | None
) -> Clock:
    spelling, spellings = signals.dates, [*ORDERS, *COUNTS, "none"]
    spelling = None if spelling is None else checks.choice("value of dates", spelling, spellings)
    if numbers is None or is_dated(column, spelling):
        return _of_dates(column, spelt_dates(column, spelling), unit)
    if np.isnan(numbers).any():
        raise column.fault(int(np.isnan(numbers).argmax()), "must be a time")
    if spelling == "ymd" or spelling in COUNTS:
        return _of_dates(column, counted_dates(column, numbers, spelling, None), unit)

    stated = None if signals.time_unit is None else time_unit("time_unit", signals.time_unit)
    stated = "day" if column.unit == DURATIONS else stated
    if stated and unit is None:
        raise _needs_unit(column, "durations")
    header = f"{column.name} {column.unit}"
    if is_multiple(header) and not stated:
        raise InputError(
            f"{column.source}: {column.label} counts in multiples of a unit; give plain times"
        )
    own = stated or unit_in(header)
    if own is None and spelling != "none":
        _require_no_dates(column, numbers)
    times, remarks = numbers - numbers.min(), [f"times from {column.label}"]
    if own is None or own == unit:
        return Clock(column, times, remarks)
    if unit is None:
        return Clock(
            column, times, remarks, [f"The rates are taken to be per {own}, as the times."]
        )
    note = f"The times of the signals are converted from {own}s to {unit}s."
    return Clock(column, times * SECONDS[own] / SECONDS[unit], remarks, [note])


def _of_dates(column: Column, dates: Dates, unit: str | None) -> Clock:
    if unit is None:
        raise _needs_unit(column, "dates")
    microseconds = (dates.values - dates.values.min()).astype(np.float64)
    remarks = [f"times from the dates in {column.label}", *dates.remarks]
    return Clock(column, microseconds / (1e6 * SECONDS[unit]), remarks)


def _needs_unit(column: Column, content: str) -> InputError:
    return InputError(
        f"{column.source}: the times are {content}, so the rates need a unit of time, such as "
        'unit = "hour"'
    )


def _require_no_dates(column: Column, numbers: Floats) -> None:
    """Unix or spreadsheet dates, read as hours, would give a wrong answer and no sign of it."""
    count = likely_count(numbers)
    if count and numbers.min() > numbers.max() / 2:
        raise InputError(
            f'{column.place(0)} is {column.text(0)}, which could be a date (dates = "{count}") '
            'or a plain number (dates = "none"); say which'
        )
