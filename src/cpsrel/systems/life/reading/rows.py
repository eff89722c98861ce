"""Reads the chosen columns as the ends of intervals, and the number of units in each."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cpsrel._checks import Floats
from cpsrel.errors import InputError
from cpsrel.systems.life import data
from cpsrel.systems.life.reading.layouts import SURVIVOR_AGE, Layout
from cpsrel.systems.life.reading.outcomes import FAILED, FOUND_FAILED, SURVIVED, read_outcomes
from cpsrel.tables.cells import NO_VALUE, Kind
from cpsrel.tables.closing_rows import wrong_total
from cpsrel.tables.numbers import Expect, read_numbers
from cpsrel.tables.packed import Packed
from cpsrel.tables.table import Column, Mask, Table, place_in

_BLANK = rf"{NO_VALUE.pattern}|[*.]"
_NO_LOWER = re.compile(rf"{_BLANK}|-inf(inity)?", re.I)
_NO_UPPER = re.compile(rf"{_BLANK}|\+?(inf|infinity|infinite|\u221e)", re.I)


class Rows:
    """`lower`, `upper` and `counts`, with `remarks` on how they were read."""

    def __init__(
        self, table: Table, layout: Layout, marks: Sequence[str] | None, decimal: str | None
    ) -> None:
        self.remarks: list[str] = []
        self.all_assumed_failed = False
        for column in layout.ages:
            if column.kind is Kind.DATE:
                raise InputError(
                    f"{column.label} holds dates or clock times; give each unit's "
                    "age as a number, such as its days in service"
                )
        tallies = list(layout.outcomes) if len(layout.outcomes) == 2 else []
        whole = [*tallies, *filter(None, [layout.count])]
        for column in whole:
            column.refuse(_matching(column, _NO_LOWER), "must be a number of units")
        if len(layout.ages) == 2:
            absent = list(map(_matching, layout.ages, (_NO_LOWER, _NO_UPPER)))
            layout.ages[0].refuse(absent[0] & absent[1], "must be a number if the upper end is not")
            parts = [own.take(~gaps) for own, gaps in zip(layout.ages, absent, strict=True)]
        else:
            unsigned, signed = _unsigned(layout.ages[0], bool(layout.outcomes))
            parts = [unsigned]
        wanted = {column: Expect(whole=True) for column in whole}
        wanted |= {part: Expect() for part in parts if len(part.cells)}
        numbers, style = read_numbers(table, wanted, decimal)
        for column in whole:
            data.require_units(numbers[column], place_in(column))
            if fault := wrong_total(column, numbers[column]):
                raise InputError(f"{fault}; correct it, or remove that row")

        outcomes = None
        if len(layout.outcomes) == 1:
            outcomes, meaning = read_outcomes(*next(iter(layout.outcomes.items())), marks)
        if len(layout.ages) == 2:
            self.lower, self.upper = np.zeros(len(absent[0])), np.full(len(absent[0]), np.inf)
            for ends, part, gaps in zip((self.lower, self.upper), parts, absent, strict=True):
                ends[~gaps] = numbers.get(part, [])
            self._check_intervals(layout, outcomes)
            self.remarks += ["no lower end as age 0"] * bool(absent[0].any())
        else:
            self._from_ages(layout, numbers[parts[0]], outcomes, signed)
        self.remarks += [] if outcomes is None else [meaning]
        self.counts = numbers[layout.count] if layout.count else np.ones(len(self.lower))
        if tallies:
            self._from_tallies(layout, *(numbers[column] for column in tallies))
        self.remarks += [f"units in each row from {layout.count.label}"] if layout.count else []
        self.remarks += style

    def _from_ages(
        self, layout: Layout, ages: Floats, outcomes: NDArray[np.int8] | None, signed: Mask
    ) -> None:
        column = layout.ages[0]
        data.require_ages(ages, place_in(column))
        self.remarks.append(f"ages from {column.label}")
        if outcomes is None:
            outcomes = np.where(signed, SURVIVED, FAILED)
            self.all_assumed_failed = not layout.outcomes and not signed.any()
            self.remarks += ["every row as a failure"] * self.all_assumed_failed
            self.remarks += ["an age with + or > as a survivor"] * bool(signed.any())
        self.lower = np.where(outcomes == FOUND_FAILED, 0.0, ages)
        self.upper = np.where(outcomes == SURVIVED, np.inf, ages)

    def _check_intervals(self, layout: Layout, outcomes: NDArray[np.int8] | None) -> None:
        lower, upper = layout.ages
        data.require_ages(self.lower, place_in(lower))
        data.require_upper_ends(self.lower, self.upper, place_in(upper))
        self.remarks.append(
            f"each failure as after the age in {lower.label} and by that in {upper.label}"
        )
        unending = np.isinf(self.upper)
        self.remarks += ["no upper end as a survivor"] * bool(unending.any())
        if outcomes is not None:
            survived = outcomes == SURVIVED
            upper.refuse(~survived & unending, "must be a number for a failure")
            advice = "if these are the start and end of service, give a column of ages with --age"
            spanned = survived & ~unending & (self.upper > self.lower)
            upper.refuse(spanned, "must be empty for a survivor", advice)
            self.upper[survived] = np.inf

    def _from_tallies(self, layout: Layout, failures: Floats, survivors: Floats) -> None:
        failed, censored = layout.outcomes
        if len(layout.ages) == 2:
            raise InputError(
                f"it is not clear when in each interval the units in "
                f"{censored.label} left; give them rows of their own, with an empty upper end"
            )
        if np.array_equal(failures, survivors) and failures.max() == 1:
            raise InputError(
                f"{failed.label} and {censored.label} are the same; say which is "
                "right with --failed or --censored"
            )
        if len(failures) > 1 and survivors.max() > 1 and _counts_down(failures, survivors):
            raise InputError(
                f"{censored.label} falls by the failures in each row, so it seems "
                "to count the units still at work and not those withdrawn. Give survivors only in "
                "the row of the age at which they left the test, and 0 elsewhere"
            )
        if layout.count:
            rule = f"must be 1 where {failed.label} is 0, and 0 where it is 1"
            advice = f"if both count units, give --count none to pass over {layout.count.label}"
            censored.refuse(failures + survivors != 1, rule, advice)
        self.lower = np.tile(self.lower, 2)
        self.upper = np.r_[self.upper, np.full(len(survivors), np.inf)]
        self.counts = np.r_[failures, survivors] * np.tile(self.counts, 2)
        self.remarks.append(
            f"failures at each age from {failed.label}, and survivors withdrawn at that age from "
            f"{censored.label}"
        )


def _counts_down(failures: Floats, survivors: Floats) -> bool:
    """Whether the survivors are a running count, taken after each row's failures or before."""
    falls = -np.diff(survivors)
    runs = any(np.array_equal(falls, own) for own in (failures[1:], failures[:-1]))
    return runs and bool(falls.any()) and bool(survivors[:-1].all())


def _matching(column: Column, pattern: re.Pattern[str]) -> Mask:
    found = {text for text in set(column.texts) if pattern.fullmatch(text)}
    return np.array([text in found for text in column.texts])


def _unsigned(column: Column, has_outcomes: bool) -> tuple[Column, Mask]:
    """Without the signs that mark survivors, and where those were."""
    matches = [] if has_outcomes else [SURVIVOR_AGE.fullmatch(text) for text in column.texts]
    if not any(matches):
        return column, np.zeros(len(column.cells), bool)
    texts = [m[1] or m[2] if m else text for m, text in zip(matches, column.texts, strict=True)]
    return replace(column, cells=Packed.of(texts)), np.array(list(map(bool, matches)))
