"""Reads times: those of the rows, and those of failures."""

import re
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import quoted
from cpsrel.errors import InputError
from cpsrel.health.clock import Clock
from cpsrel.tables.cells import Kind
from cpsrel.tables.dates import (
    Dates,
    counted_dates,
    date_spelling,
    is_count,
    is_dated,
    likely_count,
    spelt_dates,
)
from cpsrel.tables.headers import words
from cpsrel.tables.numbers import Expect, read_numbers
from cpsrel.tables.packed import Packed
from cpsrel.tables.table import Column, Table, loose_cells
from cpsrel.tables.time_columns import DATE_WORDS
from cpsrel.tables.units import SECONDS, unit_in

_STAMP = re.compile(r"(20\d\d)([01]\d)([0-3]\d)([0-2]\d)([0-5]\d)([0-5]\d)")


class Times(NamedTuple):
    clock: Clock
    ticks: Floats

    def on(self, rows: Clock) -> Floats:
        """The ticks of these failures, on the clock of the telemetry."""
        own = self.clock
        if len(self.ticks) and (own.kind == "dates") != (rows.kind == "dates"):
            raise InputError(f"the failures are at {own.kind}, but the telemetry has {rows.kind}")
        if len(self.ticks) and own.zone != rows.zone:
            raise InputError(
                "of the failures and the telemetry, only one has a time zone; give both an offset, "
                "such as Z for UTC, or neither"
            )
        if own.unit and rows.unit:
            return self.ticks * SECONDS[own.unit] / SECONDS[rows.unit]
        return self.ticks


def column_ticks(
    table: Table, column: Column, dates: str | None, decimal: str | None
) -> tuple[Clock, Floats, list[str]]:
    """A column's times, and remarks on how they were read."""
    dates = date_spelling(dates)
    if is_dated(column, dates):
        return _of_dates(spelt_dates(column, dates))
    numbers = read_numbers(table, {column: Expect(ordered=True)}, decimal)[0][column]
    if (
        dates is None
        and numbers.min() > 2e13
        and all(_STAMP.fullmatch(text) for text in column.texts)
    ):
        spaced = [_STAMP.sub(r"\1-\2-\3 \4:\5:\6", text) for text in column.texts]
        return _of_dates(spelt_dates(replace(column, cells=Packed.of(spaced))))
    unit = unit_in(column.heading)
    count = dates or likely_count(numbers)
    if dates is None and not DATE_WORDS & set(words(column.name)):
        # Operating hours are often as large as a spreadsheet's dates.
        if count and unit is None and not count.startswith("unix"):
            return (
                Clock("numbers"),
                numbers,
                [f"as plain numbers (for dates, give --dates {count})"],
            )
        count = None if unit else count
    if is_count(count):
        return _of_dates(counted_dates(column, numbers, count, None))
    return Clock("numbers", unit), numbers, []


def wraps(header: str, ticks: Floats) -> bool:
    """Whether this is the day of a month or the like, which starts again."""
    steps = np.diff(ticks)
    part = header.casefold() in ("day", "hour", "minute", "second") and np.abs(ticks).max() <= 366
    return bool(part and (steps < 0).any() and (steps > 0).any())


def require_running(header: str, ticks: Floats) -> None:
    if wraps(header, ticks):
        raise InputError(
            f"{quoted(header)} rises and falls, so it may be only part of a time. Add a column of "
            f'whole dates, or give time = "none" to keep the rows\' order, or time = "{header}" to '
            "sort by it"
        )


def _of_dates(dates: Dates) -> tuple[Clock, Floats, list[str]]:
    ticks = dates.values.astype("M8[us]").astype(np.float64)
    return Clock("dates", zone=dates.zone), ticks, dates.remarks


def is_periods(values: Any) -> bool:
    return str(getattr(values, "dtype", "")).startswith("period")


def ticks_of(
    name: str, times: Any, header: str = "", dates: str | None = None
) -> tuple[Clock, Floats]:
    """From numbers, dates, durations or text. Dates in a zone are moved to UTC."""
    times = times.astype("M8[us]") if is_periods(times) else times
    zone = "UTC" if getattr(getattr(times, "dtype", None), "tz", None) else None
    array = np.atleast_1d(np.asarray(times, "M8[us]") if zone else times)
    if array.ndim != 1:
        raise InputError(f"{name} must be a list of times, but has shape {array.shape}")
    if array.dtype.kind in "mM":
        if (unknown := np.isnat(array)).any():
            raise InputError(f"{name}[{unknown.argmax()}] must be a time, but is NaT")
        if array.dtype.kind == "m":
            return Clock("numbers", "second"), array / np.timedelta64(1, "s")
        return Clock("dates", zone=zone), array.astype("M8[us]").astype(np.float64)
    if array.dtype.kind in "OU" and len(array):
        if all(getattr(own, "tzinfo", None) for own in array):
            return Clock("dates", zone="UTC"), np.rint([own.timestamp() * 1e6 for own in array])
        if all(isinstance(own, date) and not getattr(own, "tzinfo", None) for own in array):
            return ticks_of(name, np.array([own.isoformat() for own in array], "M8[us]"))
        if dates is None and (column := loose_cells(name, array)).kind is Kind.DATE:
            return _of_dates(spelt_dates(column))[:2]
    if dates is not None and len(array):
        column = replace(loose_cells(name, array), name=header)
        return column_ticks(Table(name, (column,), ()), column, dates, "point")[:2]
    return Clock("numbers", unit_in(header)), checks.finite(name, array).copy()
