"""A table being read as failures: its cells as numbers and times, and the account of doing so."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import counting, listing
from cpsrel.errors import InputError
from cpsrel.growth.building import Fields
from cpsrel.growth.calendar import DAY
from cpsrel.growth.data import FailureData
from cpsrel.growth.reading import headers
from cpsrel.growth.reading.counted_dates import dates_in
from cpsrel.growth.reading.headers import Role
from cpsrel.growth.reading.options import Options
from cpsrel.tables.cells import Kind
from cpsrel.tables.closing_rows import wrong_total
from cpsrel.tables.date_spellings import date_fields
from cpsrel.tables.dates import Dates, counted_dates, is_count, spelt_dates
from cpsrel.tables.numbers import Expect, read_numbers
from cpsrel.tables.table import Column, Table, loose_cells

_NAME_THE_ZONE = "name the zone with --timezone, such as America/Chicago"


class Reader:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.notes: list[str] = []
        self._remarks: list[str] = []
        self._roles: list[str] = []
        self._used: set[Column] = set()
        self._times: dict[Column, tuple[Dates | Floats, list[str]]] = {}

    def aside(self) -> "Reader":
        """A reader for trying a column out: it shares what was parsed, but not the account."""
        other = Reader(self.table, self.options)
        other._times = self._times
        return other

    @property
    def given_clock(self) -> Column | None:
        name = self.options.time
        return None if name is None else self.table.find("time column", name)

    def named(self, *roles: Role) -> list[Column]:
        return [column for column in self.table.columns if headers.role(column.name) in roles]

    def numeric(self, role: Role) -> list[Column]:
        return [column for column in self.named(role) if column.kind is Kind.NUMBER]

    def holding(self, kind: Kind) -> list[Column]:
        return [column for column in self.table.columns if column.kind is kind]

    def use(self, what: str, *columns: Column) -> None:
        """Record what some columns were taken for."""
        if columns:
            self._roles.append(f"{what} {listing(column.label for column in columns)}")
            self._used.update(columns)

    def remark(self, *remarks: str) -> None:
        self._remarks += remarks

    def disagreement(self, fault: str, advice: str) -> None:
        """Columns that should agree do not: an error, until the user says which to believe."""
        if self.options.shape is None:
            raise InputError(f"{fault}; {advice}")
        self.notes.append(f"{fault}.")

    def check_total(self, column: Column, values: Floats, *others: float) -> None:
        if fault := wrong_total(column, values, *others):
            self.disagreement(fault, "correct it or remove that row, or go on by giving --shape")

    def numbers(self, columns: Mapping[Column, Expect]) -> dict[Column, Floats]:
        numbers, remarks = read_numbers(self.table, columns, self.options.decimal)
        self.remark(*remarks)
        return numbers

    def counts(self, column: Column) -> Expect:
        ordered = self.options.shape == "cumulative" or headers.is_cumulative(column.name)
        return Expect(True, ordered, self.options.empty_as_zero)

    def times(self, column: Column) -> Dates | Floats:
        if column not in self._times:
            own, numeric = self.aside(), column.kind is Kind.NUMBER
            numbers = own.numbers({column: Expect(ordered=True)})[column] if numeric else None
            self._times[column] = own.dated(column, numbers), own._remarks
        times, remarks = self._times[column]
        self.remark(*remarks)
        return times

    def dated(self, column: Column, numbers: Floats | None) -> Dates | Floats:
        """A column's dates if it has any, and otherwise its numbers."""
        if numbers is None:
            zone = self.options.timezone or column.zone
            dates = spelt_dates(column, self.options.dates, zone, _NAME_THE_ZONE)
        elif counted := dates_in(column, numbers, self.options):
            dates = counted
        else:
            return numbers
        self.remark(*dates.remarks)
        return dates

    def bound(self, name: str) -> float | None:
        """The start or end of observation, for times that are plain numbers."""
        value = getattr(self.options, name)
        if isinstance(value, str):
            cell = loose_cells(f"--{name}", [value])
            value = read_numbers(self.table, {cell: Expect()}, self.options.decimal)[0][cell][0]
        return None if value is None else checks.number(name, value)

    def dated_bound(self, name: str, dates: Dates) -> np.datetime64 | None:
        """The start or end of observation, for times that are dates."""
        value: Any = getattr(self.options, name)
        if value is None:
            return None
        cell = loose_cells(f"--{name}", [value])
        if cell.kind is Kind.NUMBER and is_count(dates.spelling):
            moments = counted_dates(cell, np.array([self.bound(name)]), dates.spelling, dates.zone)
            whole_day = dates.spelling in ("spreadsheet", "ymd") and moments.whole_days
        else:
            moments = spelt_dates(
                cell, self.options.dates or dates.spelling, dates.zone, _NAME_THE_ZONE
            )
            fields = date_fields(cell.text(0))
            whole_day = "hour" not in fields
            if name == "end" and not fields & {"day", "first"}:
                raise cell.fault(0, "must name a day")
        return np.datetime64(moments.values[0] + DAY * (name == "end" and whole_day))

    def finish(self, shape: str, clock: Column | None, fields: Fields) -> FailureData:
        parts = list(self._roles)
        if unused := [column.label for column in self.table.columns if column not in self._used]:
            parts.append(f"not used: {listing(unused)}")
        if form := dict.fromkeys([*self.table.form, *self._remarks]):
            parts.append(", ".join(form))
        reading = f"Read as {shape}: {'; '.join(parts)}."
        if (empty := self.table.empty_rows) and (clock is None or len(self.table.columns) == 1):
            among = "counts" if clock is None else "times"
            self.notes.append(f"Passed over: {counting(empty, 'empty row')} among the {among}.")
        fields["notes"] = (*self.notes, *fields["notes"])
        heading = clock.heading if clock else ""
        unit = "day" if fields.get("_calendar") else headers.time_unit(heading)
        return FailureData(**fields, reading=reading, unit=unit)
