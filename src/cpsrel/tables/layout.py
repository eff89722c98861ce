"""Finds the table in a grid of cells: below any title, and above any totals or footnotes."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cpsrel import _checks as checks
from cpsrel._text import listing, quoted
from cpsrel.errors import InputError
from cpsrel.tables.cells import Kind, as_text, folded, is_value, kind_of, tidy
from cpsrel.tables.table import Cells, Column, Table, are_empty

_SAMPLE_ROWS = 120
_MOST_CLOSING_ROWS = 20
_TOTALS = re.compile(
    r"(grand |overall )?(totals?|sums?|summe|gesamt|totale|totaal|合计|总计|合計|итого|всего)"
    r"( (of )?(all|count|failures|faults|bugs|defects|result))?( ?\(.*\))?[ :]*"
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-:=\u2013\u2014#%]*|units?|counts?|pcs|[shd]|min|(hour|day|week|month|year)s?"
)


def find_table(
    source: str,
    grid: Cells,
    typed: bool,
    form: list[str],
    header: int | None,
    delimiter: str | None = None,
) -> Table:
    """`header` is the number of the row that names the columns, or 0 for none."""
    filled = _filled_rows(grid)
    if not len(filled):
        raise InputError(f"{source} is empty")
    if header is None:
        index = _find_header([_texts(grid[row]) for row in filled[:_SAMPLE_ROWS]])
        header = 0 if index is None else int(filled[index]) + 1
    header = checks.whole_number("header", header, 0, len(grid))
    names = [tidy(name) for name in _texts(grid[header - 1])] if header else [""] * grid.shape[1]
    if header and filled[0] + 1 < header:
        form = [*form, f"header in row {header}"]
    body = filled[filled >= header]
    if header and len(body) and _are_units(_texts(grid[body[0]])):
        form, body = [*form, f"row {body[0] + 1} passed over as units"], body[1:]

    whole = len(body) and body[-1] - body[0] + 1 == len(body)
    cells, rows = grid[body[0] : body[-1] + 1] if whole else grid[body], body + 1
    columns = [
        Column(source, name, index + 1, cells[:, index], rows, typed)
        for index, name in enumerate(names)
    ]
    table = trimmed(Table(source, tuple(columns), tuple(form), delimiter))
    if delimiter and header:
        _require_no_overflow(table)
    return table


def trimmed(table: Table) -> Table:
    """Without closing totals and footnotes, and without columns that have no name and no cells."""
    columns, closing = table.columns, list[str]()
    end = len(columns[0].cells)
    while end and len(closing) < _MOST_CLOSING_ROWS:
        last = _texts([column.cells[end - 1] for column in columns])
        role = _closing_role(last, len([column for column in columns if column.name]))
        if not (role or closing) and _sums_the_rows_above(columns, last):
            role = "totals"
        if not role:
            break
        end -= 1
        closing.append(f"row {columns[0].rows[end]} passed over as {role}")
    if not end:
        raise InputError(f"{table.source} has a header but no rows")
    cut = [replace(c, cells=c.cells[:end], rows=c.rows[:end]) for c in columns]
    kept = [column for column in cut if column.name or not are_empty(column.cells).all()]
    return replace(table, columns=tuple(kept), form=table.form + tuple(closing[::-1]))


def _texts(cells: Sequence[object] | Cells) -> list[str]:
    return [as_text(cell) for cell in cells]


def _filled_rows(grid: Cells) -> NDArray[np.intp]:
    empty = np.arange(len(grid))
    for column in range(grid.shape[1]):
        empty = empty[are_empty(grid[empty, column])]
    return np.delete(np.arange(len(grid)), empty)


def _find_header(rows: list[list[str]]) -> int | None:
    """The row above the first that has numbers or dates where most rows have them."""
    values = np.array([[is_value(text) for text in row] for row in rows])
    filled = np.array([[bool(text) for text in row] for row in rows])
    widths, worded = filled.sum(axis=1), values.sum(axis=1) == 0
    later = slice(len(rows) // 2, None)
    valued = values[later].sum(axis=0) >= np.maximum(filled[later].sum(axis=0) / 2, 1)
    like_data = values[:, valued].sum(axis=1) > filled[:, valued].sum(axis=1) / 2
    # A date in a title, and a header that numbers its columns, are not data.
    like_data[:-1] &= ~(worded[1:] & (widths[1:] > widths[:-1]))
    like_data &= np.maximum.accumulate(values[:, valued.argmax()])
    if not like_data.any():
        return int(widths.argmax())
    header = int(like_data.argmax()) - 1
    # A first row with faults is still data, so look on upward for a row of words.
    for above in range(header, -1, -1):
        if worded[above] and widths[above] >= widths[header] and not _is_filler(rows, above):
            return above
    return header if header >= 0 and not values[header, valued.argmax()] else None


def _is_filler(rows: list[list[str]], index: int) -> bool:
    """Whether a row of words is units or missing values, under a header that is as wide."""
    row = rows[index]
    if not index or sum(map(bool, rows[index - 1])) < max(sum(map(bool, row)), 2):
        return False
    return _are_units(row) or all(kind_of(text) is Kind.ABSENT for text in row)


def _are_units(row: list[str]) -> bool:
    return all(_UNIT.fullmatch(folded(text)) for text in row)


def _closing_role(row: list[str], width: int) -> str | None:
    filled = [text for text in row if text]
    words = [text for text in filled if kind_of(text) is Kind.TEXT]
    dated = any(kind_of(text) is Kind.DATE for text in filled)
    if words == filled[:1] and words and _TOTALS.fullmatch(folded(words[0])) and not dated:
        return "totals"
    if words == filled == row[:1] and not words[0][0].isdigit():
        marked = words[0].startswith(("#", "*", "```"))
        if marked or (width > 1 and re.search("[ :]", words[0])):
            return f"a footnote ({quoted(words[0])})"
    return None


def _sums_the_rows_above(columns: Sequence[Column], last: list[str]) -> bool:
    """Whether the last row is totals without a label."""
    if last[0] or len(columns[0].cells) < 3 or not as_text(columns[0].cells[-2]):
        return False
    try:
        return all(
            math.isclose(sum(map(float, column.texts[:-1])), float(text))
            for column, text in zip(columns, last, strict=True)
            if text
        )
    except ValueError:
        return False


def _require_no_overflow(table: Table) -> None:
    """A delimiter within a cell shifts the cells after it, and the last lands past the header."""
    last = table.columns[-1]
    if table.has_header and not last.name:
        row = int(are_empty(last.cells).argmin())
        raise InputError(
            f"{table.source}, row {last.rows[row]} has more cells than the header, which names "
            f"{listing(column.label for column in table.columns if column.name)}; put quotation "
            f"marks around a cell that holds {quoted(table.delimiter or '')}, or name the column"
        )
