"""Reads cells as readings, in which a word is a missing one, or as the system's state."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from cpsrel._checks import Floats
from cpsrel.errors import InputError
from cpsrel.tables.cells import folded, is_absent
from cpsrel.tables.numbers import Expect, decimal_style, plain_numbers, read_some_numbers
from cpsrel.tables.packed import outlines
from cpsrel.tables.table import Column, Mask, Table

_STATES = dict.fromkeys(["false", "no", "n", "ok", "up", "normal", "running", "healthy"], 0.0)
_STATES |= dict.fromkeys(["true", "yes", "y", "x", "down", "fail", "failed", "failure"], 1.0)
_STATES |= dict.fromkeys(
    ["fault", "trip", "tripped", "outage", "broken", "repair", "recovering"], 1.0
)
# No digit, or a letter before the first, as in "E42" and "#DIV/0!"; or C's "1.#INF".
_WORD = re.compile(r"\D*$|[\W_]*[^\W\d_]|-?\d\.#")
_PLAIN = re.compile(r" *[+-]?9+(\.9+)?([eE][+-]?9+)? *")


def readings(
    table: Table, wanted: Sequence[tuple[Column, Mapping[str, float]]], decimal: str | None
) -> tuple[list[Floats], list[str]]:
    """Each column's numbers, given its words that are readings; and remarks on their spelling."""
    numeric, shapes = {}, set[str]()
    for column in dict.fromkeys(column for column, _ in wanted):
        numeric[column], own = _numeric_cells(column)
        shapes |= own
    pointed = decimal_style(decimal) == "point" if decimal else table.delimiter != ";"
    remarks: list[str] = []
    if pointed and all(map(_PLAIN.fullmatch, shapes)):
        numbers = {column: _plain_numbers(column, marked) for column, marked in numeric.items()}
    else:
        numbers, remarks = read_some_numbers(table, numeric, Expect(any_size=True), decimal)
    found = []
    for column, words in wanted:
        # Two indicators may give one column's words different numbers.
        found.append(values := numbers[column].copy() if words else numbers[column])
        if words and (worded := ~numeric[column]).any():
            known = {folded(word): number for word, number in words.items()}
            codes, texts = column.packed[worded].distinct()
            values[worded] = np.array([known.get(folded(text), np.nan) for text in texts])[codes]
    return found, remarks


def _numeric_cells(column: Column) -> tuple[Mask, set[str]]:
    """Which cells are meant as numbers, and their shapes, with every digit a 9."""
    matrix = column.packed.matrix()
    codes, shapes = column.packed.distinct() if matrix is None else outlines(matrix)
    numeric = np.array([not _WORD.match(shape.strip()) for shape in shapes])
    return numeric[codes], {shape for shape, own in zip(shapes, numeric, strict=True) if own}


def _plain_numbers(column: Column, marked: Mask) -> Floats:
    values, cells = np.full(len(marked), np.nan), column.packed[marked]
    matrix = cells.matrix()
    values[marked] = list(map(float, cells)) if matrix is None else plain_numbers(matrix)
    return values


def states(column: Column) -> Floats:
    """1 where the system is down, 0 where it is up, and NaN where that is not recorded.

    In a column that marks nothing but failures, an empty cell means that there is none.
    """
    codes, texts = column.packed.distinct()
    found = np.full(len(texts), np.nan)
    for code, text in enumerate(map(folded, texts)):
        if text in _STATES:
            found[code] = _STATES[text]
        elif re.fullmatch(r"[01]([.,]0*)?", text):
            found[code] = float(text[0])
        elif not is_absent(text):
            rule = "must be 1 or yes while the system is down, and 0 or no while it is up"
            column.refuse(codes == code, rule)
    if not (found == 0).any():
        found[[not text.strip() for text in texts]] = 0
    if not len(codes) or np.isnan(found).all():
        raise InputError(f"{column.place(0)} and the cells below it record no state")
    return found[codes]
