"""Finds when each row of signals was sampled, as time since the earliest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cpsrel._checks import Floats
from cpsrel._text import printable
from cpsrel.errors import InputError
from cpsrel.tables.dates import (
    NO_DATES,
    Dates,
    counted_dates,
    date_spelling,
    is_count,
    likely_count,
    spelt_dates,
)
from cpsrel.tables.headers import words
from cpsrel.tables.table import Column, Table
from cpsrel.tables.time_columns import QUALIFIERS, TIME_WORDS, find_time, which_time
from cpsrel.tables.units import DURATIONS, SECONDS, is_multiple, time_unit, unit_in

if TYPE_CHECKING:
    from cpsrel.systems.markov.signals import Signals


@dataclass(frozen=True, eq=False)
class Clock:
    column: Column
    times: Floats
    """In the order of the rows."""
    remarks: Sequence[str]
    notes: Sequence[str] = ()

    def place(self, row: int) -> str:
        own = self.column
        return f"time {printable(own.text(row)[:60])} ({own.source}, row {own.rows[row]})"


def required_time(table: Table, named: str | int | None, signals: Sequence[Column]) -> Column:
    """Signals cannot do without times, so a column that is only named for a unit will do."""
    if found := find_time(table, named, signals):
        return found
    taken = set(signals)
    others = [column for column in table.columns if column not in taken]
    if not others:
        advice = "; an index of whole numbers needs a name" * table.columns[0].typed
        raise InputError(f"{table.source} needs a column of times beside its signals{advice}")
    fitting = [column for column in others if _names_unit(column.name)]
    # A DataFrame's index comes first, unless it only counts the rows.
    fitting = fitting or [c for c in others if c.typed and c.position == 1 and not c.name]
    if len(fitting) != 1:
        raise which_time([column.label for column in fitting or others])
    return fitting[0]


def _names_unit(header: str) -> bool:
    own = set(words(header)) - QUALIFIERS
    return bool(own) and all(word in TIME_WORDS or unit_in(word) for word in own)


def read_clock(
    column: Column, numbers: Floats | None, signals: "Signals", unit: str | None
) -> Clock:
    """Without `numbers`, the column's dates are spelt out."""
    spelling = date_spelling(signals.dates)
    if numbers is None:
        return _of_dates(column, spelt_dates(column, spelling), unit)
    column.refuse(np.isnan(numbers), "must be a time")
    if is_count(spelling):
        return _of_dates(column, counted_dates(column, numbers, spelling, None), unit)

    stated = None if signals.time_unit is None else time_unit("time_unit", signals.time_unit)
    stated = "day" if column.unit == DURATIONS else stated
    if stated and unit is None:
        raise _needs_unit(column, "durations")
    if is_multiple(column.heading) and not stated:
        raise InputError(
            f"{column.source}: {column.label} counts in multiples of a unit; give plain times"
        )
    own = stated or unit_in(column.heading)
    if own is None and spelling != NO_DATES:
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
