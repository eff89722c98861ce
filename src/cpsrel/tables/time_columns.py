"""Finds the column that says when each row was taken."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from cpsrel._text import listing, quoted
from cpsrel.errors import InputError
from cpsrel.tables.cells import Kind
from cpsrel.tables.date_spellings import date_fields
from cpsrel.tables.headers import words
from cpsrel.tables.packed import Packed
from cpsrel.tables.table import Column, Table, are_empty
from cpsrel.tables.units import unit_in

DATE_WORDS = frozenset(["date", "datetime", "timestamp", "datum", "zeitstempel", "日期", "时间戳"])
TIME_WORDS = DATE_WORDS | {"t", "ts", "time", "times", "elapsed", "epoch", "zeit", "时间"}
QUALIFIERS = frozenset(["in", "of", "utc", "unix", "local", "sample", "operating", "stamp"])
TIME_OF_DAY = re.compile(r"(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?) *(?:([ap])\.?m\.?)?", re.I)
_ELAPSED = TIME_WORDS | {"hour", "hours", "day", "days", "minute", "minutes", "second", "seconds"}
_MIDNIGHT = " 00:00:00"


def names_time(header: str) -> bool:
    """True of "Time (s)", and false of "scan time"."""
    own = set(words(header)) - QUALIFIERS
    return bool(own & _ELAPSED) and all(word in _ELAPSED or unit_in(word) for word in own)


def likeliest(names: Sequence[str], free: Sequence[int], dated: Collection[int]) -> int | None:
    """Of the `free` columns, the one with dates or with a name for time, if there is one."""
    timely = [index for index in free if names_time(names[index])]
    found = [index for index in timely if index in dated] or sorted(dated) or timely
    if len(found) > 1:
        raise which_time([quoted(names[index]) for index in found])
    return found[0] if found else None


def which_time(labels: Sequence[str]) -> InputError:
    return InputError(f'say which column holds the times, with time = "NAME" ({listing(labels)})')


def find_time(table: Table, named: str | int | None, taken: Collection[Column]) -> Column | None:
    """The column of times, if there is one. One of days takes in a column of times of day."""
    taken = set(taken)
    free = [index for index, column in enumerate(table.columns) if column not in taken]
    if named is not None:
        chosen = table.find("time column", named)
    else:
        dated = {index for index in free if table.columns[index].kind is Kind.DATE}
        if (found := likeliest(table.finder.names, free, dated)) is None:
            return None
        chosen = table.columns[found]
    pair = day_and_hour([table.columns[index] for index in free])
    if pair and chosen in pair:
        return replace(joined(*pair), name=" ".join(column.name for column in pair))
    if holds_times_of_day(chosen):
        raise chosen.fault(0, "must be a number or a date", "a time of day needs its date")
    return chosen


def holds_times_of_day(column: Column) -> bool:
    sample = column.sample
    return 2 * sum(":" in text and bool(TIME_OF_DAY.fullmatch(text)) for text in sample) > len(
        sample
    )


def holds_days(column: Column) -> bool:
    """Dates without times of day. A workbook or a DataFrame may give each a midnight."""
    days = (text.removesuffix(_MIDNIGHT) for text in column.sample)
    return column.kind is Kind.DATE and not any("hour" in date_fields(text) for text in days)


def day_and_hour(columns: Sequence[Column]) -> tuple[Column, Column] | None:
    """The one column of days and the one of times of day, if there are just those."""
    hours = [column for column in columns if holds_times_of_day(column)]
    days = [column for column in columns if holds_days(column)] if len(hours) == 1 else []
    return (days[0], hours[0]) if len(days) == 1 else None


def joined(days: Column, hours: Column) -> Column:
    for column in (days, hours):
        column.refuse(are_empty(column.cells), "must be a time")
    pairs = zip(days.texts, hours.texts, strict=True)
    return replace(days, cells=Packed.of([f"{d.removesuffix(_MIDNIGHT)} {h}" for d, h in pairs]))
