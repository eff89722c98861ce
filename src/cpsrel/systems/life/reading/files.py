"""Lifetimes from a user's file."""

import re
from collections.abc import Iterable
from dataclasses import replace

from cpsrel import _checks as checks
from cpsrel._text import counting, listing, quoted
from cpsrel.errors import InputError
from cpsrel.systems.life.data import Lifetimes, gather
from cpsrel.systems.life.reading.headers import Role, role_of, unit_of
from cpsrel.systems.life.reading.layouts import SURVIVOR_AGE, Layout, find_layout
from cpsrel.systems.life.reading.rows import Rows
from cpsrel.tables.cells import Kind, folded
from cpsrel.tables.sources import Source, naming, read_table
from cpsrel.tables.table import Column, Table
from cpsrel.tables.units import SPELLINGS


def read_lifetimes(
    path: Source,
    *,
    age: str | int | None = None,
    failed: str | int | None = None,
    censored: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    count: str | int | None = None,
    failure_marks: str | int | Iterable[str | int] | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Lifetimes:
    """Read a CSV, TSV, XLSX, XLS or ODS file, an open file, "-" (standard input) or a DataFrame.

    The result's `reading` says how the table was read, and its `notes` what was assumed. Columns
    are found by their names, or else are given by name or by number from 1:

    - `age`: at failure, or when last seen working. Or `lower` and `upper`, between which it failed.
    - `failed`, where 1 or yes is a failure, or `censored`, where it is a survivor. With both, they
      count the units of each kind. `failed="none"` says that all failed.
    - `count`: the number of identical units in each row, or "none".
    - `failure_marks`: the cells that mean a failure, where all others are survivors.
    """
    if isinstance(failure_marks, int):
        failure_marks = [failure_marks]
    marks = None if failure_marks is None else checks.names("failure_marks", failure_marks)
    table = read_table(path, sheet=sheet, header=header, delimiter=delimiter, encoding=encoding)
    first, *others = table.columns
    if not others and re.fullmatch(r"\d\S* +[^\d\s+]+", first.text(0)):
        raise first.fault(0, "must be a number", "if spaces part columns, give --delimiter space")
    columns = {"age": age, "failed": failed, "censored": censored}
    columns |= {"lower": lower, "upper": upper, "count": count}
    named = {option: name for option, name in columns.items() if name is not None}
    with naming(table.source):
        layout = find_layout(table, named, bool(marks))
        if header is None:
            _require_true_header(table, layout.ages[0])
        rows = Rows(table, layout, marks, decimal)
    notes = []
    if rows.all_assumed_failed and failed is None:
        notes.append(
            "No column says which units failed, so all did. If units that still work were left "
            "out, lifetimes come out too short."
        )
    notes += _assumptions(table, layout, bool(marks))
    with naming(table.source):
        data = gather(rows.lower, rows.upper, rows.counts, tuple(notes))
        unit = _unit(layout)
    unused = [f"{listing(column.label for column in layout.unused)} not used"] * bool(layout.unused)
    return replace(
        data, unit=unit, reading=f"Read {'; '.join([*rows.remarks, *unused, *table.form])}."
    )


def _require_true_header(table: Table, ages: Column) -> None:
    """In a single column, a first cell that is not a plain number passes for the header."""
    below_title = any(remark.startswith("header in row") for remark in table.form)
    if len(table.columns) > 1 or not ages.name or role_of(ages.name) is Role.AGE:
        return
    if below_title or SURVIVOR_AGE.fullmatch(ages.name):
        raise InputError(
            f"{ages.label} could be the column's name or an age; give the row of "
            "the name with --header, or --header 0 for none"
        )


def _assumptions(table: Table, layout: Layout, has_marks: bool) -> list[str]:
    notes = [
        f"In {column.label}, 1 is taken as a failure. If it means working, give --censored "
        f"{column.position}."
        for column, role in layout.outcomes.items()
        if role is Role.STATUS and column.kind is Kind.NUMBER and not has_marks
    ]
    if unused := [column.label for column, role in layout.unused.items() if role is not Role.LABEL]:
        advice = "" if layout.count else " If a column counts identical units, give --count."
        notes.append(
            f"Not used: {listing(unused)}. All units are taken as alike, and as watched from age "
            f"0.{advice}"
        )
    if len(table.columns) == 1 and table.empty_rows:
        notes.append(f"Passed over: {counting(table.empty_rows, 'empty row')} among the ages.")
    # A unit whose first cell is no number can equal the sum of those above it by chance.
    totals = [remark for remark in table.form if remark.endswith("as totals")]
    return notes + [f"{remark.capitalize()}. If it is a unit, move it up." for remark in totals]


def _unit(layout: Layout) -> str | None:
    named = filter(None, map(unit_of, layout.ages))
    units = sorted({SPELLINGS.get(folded(unit), unit) for unit in named})
    if len({unit.casefold() for unit in units}) > 1:
        raise InputError(f"the two ends are in {' and '.join(map(quoted, units))}; use one unit")
    return units[0] if units else None
