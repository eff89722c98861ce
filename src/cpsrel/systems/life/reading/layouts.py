"""Decides which column holds what, and asks where that is not clear."""

import re
from dataclasses import dataclass
from typing import Any

from cpsrel._text import listing
from cpsrel.errors import InputError
from cpsrel.systems.life.reading.headers import UNITS, Role, role_of
from cpsrel.systems.life.reading.outcomes import holds_outcomes
from cpsrel.tables.cells import Kind, folded
from cpsrel.tables.headers import is_none
from cpsrel.tables.table import Column, Table

SURVIVOR_AGE = re.compile(r"> ?(.+)|(.+?) ?\+")
"""As in 1200+ and >1200."""


@dataclass(frozen=True, eq=False)
class Layout:
    ages: tuple[Column, ...]
    """One, or the lower and upper ends."""
    outcomes: dict[Column, Role]
    """None, one, or a number of failures and a number of survivors."""
    count: Column | None
    unused: dict[Column, Role]


def find_layout(table: Table, named: dict[str, Any], has_marks: bool) -> Layout:
    """`named` has the columns that the user gave, by option."""
    declined = {key for key in ("failed", "count") if is_none(named.get(key))}
    given = {k: table.find(f"{k} column", name) for k, name in named.items() if k not in declined}
    if len(set(given.values())) < len(given):
        raise InputError(f"one column is given for two of {listing(given)}")
    free = {c: role_of(c.name) for c in table.columns if c not in given.values()}
    chooser = _Chooser(table, given, free)
    outcomes = {} if "failed" in declined and "censored" not in given else chooser.outcomes()
    ages = chooser.ages()
    count = None if "count" in declined else given.get("count") or chooser.count()
    if not outcomes and len(ages) == 1 and "failed" not in declined:
        outcomes = chooser.last_resort(ages[0], has_marks)
    if has_marks and len(outcomes) != 1:
        raise chooser.ask("--failure-marks needs one column of outcomes", "--failed COLUMN")
    chooser.require_one_unit()
    return Layout(ages, outcomes, count, free)


@dataclass(frozen=True, eq=False)
class _Chooser:
    table: Table
    given: dict[str, Column]
    free: dict[Column, Role]
    """Columns leave this as they are chosen."""

    def ask(self, doubt: str, options: str) -> InputError:
        columns = listing(column.label for column in self.table.columns)
        return InputError(f"{doubt}; give {options}. It has {columns}")

    def having(self, *roles: Role) -> list[Column]:
        return [column for column, role in self.free.items() if role in roles]

    def take(self, columns: list[Column], what: str, options: str) -> Column:
        if len(columns) != 1:
            rivals = " or ".join(column.label for column in columns[:4])
            doubt = f"{rivals} could hold {what}" if columns else f"no column is named for {what}"
            raise self.ask(doubt, options)
        del self.free[columns[0]]
        return columns[0]

    def outcomes(self) -> dict[Column, Role]:
        options = {"failed": Role.FAILED, "censored": Role.CENSORED}
        if chosen := {self.given[key]: role for key, role in options.items() if key in self.given}:
            return chosen
        failures, survivors = self.having(Role.FAILED, Role.FAILURES), self.having(Role.CENSORED)
        pair = [*failures, *survivors]
        if len(failures) == len(survivors) == 1 and all(c.kind is Kind.NUMBER for c in pair):
            return {column: self.free.pop(column) for column in pair}
        worded = [column for column in self.free if holds_outcomes(column)]
        statuses = [c for c in self.having(Role.STATUS) if c.kind is Kind.NUMBER or not worded]
        found = list(dict.fromkeys([*(pair or statuses), *worded]))
        found = found or [c for c in self.having(Role.STATE) if c.kind is not Kind.TEXT]
        if not found:
            return {}
        role = self.free[found[0]]
        return {self.take(found, "which units failed", "--failed or --censored COLUMN"): role}

    def ages(self) -> tuple[Column, ...]:
        given, either = self.given, "--age COLUMN, or --lower and --upper"
        either += "" if self.table.has_header else ", and any --failed or --censored COLUMN"
        ends = {"lower": Role.LOWER, "upper": Role.UPPER}
        if "age" in given:
            if given.keys() & ends:
                raise InputError(f"give either {either}")
            return (given["age"],)
        paired = all(self.having(role) for role in ends.values())
        numeric = [column for column in self.having(Role.AGE) if column.kind is not Kind.DATE]
        dated = any(column.kind is Kind.DATE for column in self.having(*ends.values()))
        if given.keys() & ends or (paired and not numeric):
            return tuple(
                given.get(key) or self.take(self.having(role), f"the {key} ends", either)
                for key, role in ends.items()
            )
        found = self.having(Role.AGE, Role.SURVIVOR_AGE, *([] if dated else ends.values()))
        found = [column for column in found if column.kind is not Kind.DATE] or found
        if not found:
            found = [column for column in self.having(Role.UNKNOWN) if column.kind is Kind.NUMBER]
        if len(found) == 1 and self.free[found[0]] in (Role.LOWER, Role.SURVIVOR_AGE):
            raise self.ask(f"{found[0].label} does not seem to hold ages at failure", either)
        return (self.take(found or list(self.free)[: len(self.free) == 1], "the ages", either),)

    def count(self) -> Column | None:
        options = "--count COLUMN, or --count none"
        found = self.having(Role.COUNT)
        if not found:
            found = [column for column in self.having(Role.NUMBER) if column.kind is Kind.NUMBER]
            for column in found:
                if folded(column.name) in ("no", "no.", "nr", "nr.", "#") and _counts_up(column):
                    self.free[column] = Role.LABEL
                elif "weight" in folded(column.name) or len(set(column.texts)) == len(column.texts):
                    raise self.ask(f"{column.label} may or may not count identical units", options)
            found = [column for column in found if self.free[column] is Role.NUMBER]
        if not found and not self.table.has_header and self.free:
            raise self.ask(f"{next(iter(self.free)).label} may count identical units", options)
        return self.take(found, "the number of units", options) if found else None

    def last_resort(self, ages: Column, has_marks: bool) -> dict[Column, Role]:
        """All units failed only if no other column could say otherwise."""
        others = [column for column, role in self.free.items() if role is not Role.LABEL]
        if has_marks and len(others) == 1:
            return {others[0]: self.free.pop(others[0])}
        if others and not any(map(SURVIVOR_AGE.fullmatch, ages.texts)):
            raise self.ask(
                "it is not clear which units failed",
                "--failed COLUMN, --censored COLUMN, or --failed none if all did",
            )
        return {}

    def require_one_unit(self) -> None:
        for column in self.free:
            if folded(column.name) in ("unit", "units", "time unit"):
                units = {folded(text) for text in set(column.texts)}
                if len(units) > 1 and units <= UNITS:
                    raise InputError(
                        f"{column.label} mixes {listing(sorted(units))}; give every age in one unit"
                    )


def _counts_up(column: Column) -> bool:
    return column.texts == [str(row) for row in range(1, len(column.texts) + 1)]
