"""Rewrites times that are labels, or are spread over two columns, as one plain column."""

import re
from dataclasses import replace

import numpy as np

from cpsrel.growth.reading import headers
from cpsrel.growth.reading.headers import Role
from cpsrel.tables.cells import Kind, folded
from cpsrel.tables.date_spellings import MONTHS, date_fields
from cpsrel.tables.packed import Packed, outlines
from cpsrel.tables.table import Column, Table

_NUMBERED = re.compile(r"(\D*?)[ ._#-]*(\d+)(\D*)")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d[\d:. ]*([ap]m)?", re.I)


def with_plain_times(table: Table, time: str | None) -> Table:
    timed = [c for c in table.columns if c.kind is Kind.DATE or headers.role(c.name) is Role.TIME]
    timed = timed or list(table.columns[:1])
    given = [] if time is None else table.find_all("time column", time)
    if joined := _year_and_month(timed) or _day_and_time(given + timed):
        kept, merged, cells = joined
        changes = {kept: replace(kept, cells=Packed.of(cells))}
        table = replace(table, form=(*table.form, f"{merged.label} joined to {kept.label}"))
        columns = [changes.get(column, column) for column in table.columns if column is not merged]
    else:
        columns = [_numbered(c) if c in given + timed else c for c in table.columns]
    return replace(table, columns=tuple(columns))


def _numbered(column: Column) -> Column:
    """Numbers for labels such as "Week 1", "Week 2", or "Nov", "Dec", "Jan"."""
    if column.kind is not Kind.TEXT:
        return column
    cells = _month_numbers(column) if _month(column.text(0)) else _label_numbers(column)
    return column if cells is None else replace(column, cells=cells)


def _month_numbers(column: Column) -> Packed | None:
    months = [_month(text) for text in column.texts]
    return Packed.of(list(map(str, np.cumsum([1, *np.diff(months) % 12])))) if all(months) else None


def _label_numbers(column: Column) -> Packed | None:
    """A log's million keys have few outlines, and each tells where the number lies in its cells."""
    if not _NUMBERED.fullmatch(column.text(0)):
        return None
    cells = column.packed
    if (matrix := cells.matrix()) is not None:
        codes, texts = outlines(matrix)
    else:
        cells = Packed.of(column.texts)
        codes, texts = cells.distinct()
    matches = [match for text in texts if (match := _NUMBERED.fullmatch(text))]
    if len(matches) < len(texts) or len({folded(m[1] + m[3]) for m in matches}) > 1:
        return None
    margins = [(m.string[: m.start(2)], m[3]) for m in matches]
    before, after = np.array([[len(text.encode()) for text in pair] for pair in margins]).T
    return Packed(cells.buffer, cells.starts + before[codes], cells.ends - after[codes])


def _month(text: str) -> int:
    return MONTHS.get(folded(text).removesuffix("."), 0)


def _year_and_month(columns: list[Column]) -> tuple[Column, Column, list[str]] | None:
    by_name = {headers.words(column.name): column for column in columns}
    year, month = by_name.get(("year",)), by_name.get(("month",))
    if not year or not month or len(columns) > 2:
        return None
    numbers = [
        int(text) if re.fullmatch("[0-9]{1,2}", text) else _month(text) for text in month.texts
    ]
    if not all(1 <= number <= 12 for number in numbers) or not re.fullmatch(r"\d{4}", year.text(0)):
        return None
    return month, year, [f"{text}-{n:02}" for text, n in zip(year.texts, numbers, strict=True)]


def _day_and_time(columns: list[Column]) -> tuple[Column, Column, list[str]] | None:
    days = {column for column in columns if column.kind is Kind.DATE}
    clocks = {column for column in columns if _TIME_OF_DAY.fullmatch(column.text(0))}
    if len(days) != 1 or len(clocks) != 1:
        return None
    day, clock = days.pop(), clocks.pop()
    if "hour" in date_fields(day.text(0).removesuffix(" 00:00:00")):
        return None
    pairs = zip(day.texts, clock.texts, strict=True)
    return day, clock, [f"{date.removesuffix(' 00:00:00')} {time}" for date, time in pairs]
