"""Rewrites times that are labels, or are spread over two columns, as one plain column."""

import re
from dataclasses import replace

import numpy as np

from cpsrel.growth.reading import headers
from cpsrel.growth.reading.headers import Role
from cpsrel.tables.cells import Kind, folded
from cpsrel.tables.date_spellings import MONTHS
from cpsrel.tables.packed import Packed, outlines
from cpsrel.tables.table import Cells, Column, Table
from cpsrel.tables.time_columns import day_and_hour, joined

_NUMBERED = re.compile(r"(\D*)(\d+)(\D*)")


def with_plain_times(table: Table, time: str | int | None) -> Table:
    timed = [c for c in table.columns if c.kind is Kind.DATE or headers.role(c.name) is Role.TIME]
    timed = timed or list(table.columns[:1])
    given = [] if time is None else table.find_all("time column", time)
    if found := _year_and_month(timed) or _day_and_time(given + timed):
        kept, merged, cells = found
        changes = {kept: replace(kept, cells=cells)}
        table = replace(table, form=(*table.form, f"{merged.label} joined to {kept.label}"))
        columns = [changes.get(column, column) for column in table.columns if column is not merged]
    else:
        labelled = {*given, *timed}
        columns = [_numbered(c) if c in labelled else c for c in table.columns]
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
    if len(matches) < len(texts) or len({folded(m[1].rstrip(" ._#-") + m[3]) for m in matches}) > 1:
        return None
    margins = [(m.string[: m.start(2)], m[3]) for m in matches]
    before, after = np.array([[len(text.encode()) for text in pair] for pair in margins]).T
    return Packed(cells.buffer, cells.starts + before[codes], cells.ends - after[codes])


def _month(text: str) -> int:
    return MONTHS.get(folded(text).removesuffix("."), 0)


def _year_and_month(columns: list[Column]) -> tuple[Column, Column, Cells] | None:
    by_name = {headers.words(column.name): column for column in columns}
    year, month = by_name.get(("year",)), by_name.get(("month",))
    if not year or not month or len(columns) > 2:
        return None
    numbers = [
        int(text) if re.fullmatch("[0-9]{1,2}", text) else _month(text) for text in month.texts
    ]
    if not all(1 <= number <= 12 for number in numbers) or not re.fullmatch(r"\d{4}", year.text(0)):
        return None
    pairs = zip(year.texts, numbers, strict=True)
    return month, year, Packed.of([f"{text}-{number:02}" for text, number in pairs])


def _day_and_time(columns: list[Column]) -> tuple[Column, Column, Cells] | None:
    pair = day_and_hour(list(dict.fromkeys(columns)))
    return pair and (*pair, joined(*pair).cells)
