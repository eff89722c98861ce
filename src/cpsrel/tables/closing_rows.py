"""Recognises the totals and footnotes below a table."""

import math
import re
from collections.abc import Sequence

from cpsrel._text import quoted
from cpsrel.tables.cells import Kind, folded, kind_of
from cpsrel.tables.table import Column

_TOTALS = re.compile(
    r"(grand |overall |sub-?)?(totals?|sums?|(ins)?gesamt(summe)?|summe|totale|totaal|итого|всего"
    r"|[合总小][计計数])( (of )?(all|count|failures|faults|bugs|defects|result))?( ?\(.*\))?[ :]*"
)
_STATISTICS = re.compile(r"(average|avg|mean|median|max|maximum|min|minimum|std|平均值?)[ .:]*")


def names_totals(text: str) -> bool:
    return bool(_TOTALS.fullmatch(folded(text)))


def closing_role(columns: Sequence[Column], row: int) -> str | None:
    """What a row is, if it is no part of the table above it."""
    cells = [column.text(row) for column in columns]
    filled = [text for text in cells if text]
    words = [text for text in filled if kind_of(text) is Kind.TEXT]
    if len(words) > 1 or any(kind_of(text) is Kind.DATE for text in filled):
        return None
    if words and words == filled[:1] and names_totals(words[0]):
        return "totals"
    if words and words == filled[:1] and _STATISTICS.fullmatch(folded(words[0])):
        return f"a summary ({quoted(words[0])})"
    if words and words == filled == cells[:1] and not words[0][0].isdigit():
        marked = words[0].startswith(("#", "*", "```"))
        beside_others = sum(bool(column.name) for column in columns) > 1
        if marked or (beside_others and re.search("[ :]", words[0])):
            return f"a footnote ({quoted(words[0])})"
    # Any label will do where the rows above have a time, if the numbers are their sums.
    unlabelled = kind_of(cells[0]) is not Kind.NUMBER and columns[0].kind in (
        Kind.NUMBER,
        Kind.DATE,
    )
    if row > 1 and (unlabelled or any(map(names_totals, words))) and _are_sums(columns, row):
        return "totals"
    return None


def _are_sums(columns: Sequence[Column], row: int) -> bool:
    numeric = [column for column in columns if kind_of(column.text(row)) is Kind.NUMBER]
    try:
        sums = [
            (sum(map(float, column.texts[:row])), float(column.text(row))) for column in numeric
        ]
    except ValueError:
        return False
    return bool(sums) and all(math.isclose(*pair) for pair in sums)
