"""Reads cells as readings, in which a word is a missing one, or as the system's state."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cpsrel._checks import Floats
from cpsrel.errors import InputError
from cpsrel.tables.cells import Kind, folded, kind_of
from cpsrel.tables.numbers import Expect, decimal_style, read_numbers
from cpsrel.tables.packed import outlines
from cpsrel.tables.table import Column, Table

SWITCHES = {"false": 0.0, "no": 0.0, "off": 0.0, "true": 1.0, "yes": 1.0, "on": 1.0}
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
    parts = {
        column: replace(
            column, cells=column.cells[kept], rows=column.rows[kept[: len(column.rows)]]
        )
        for column, kept in numeric.items()
        if kept.any()
    }
    pointed = decimal_style(decimal) == "point" if decimal else table.delimiter != ";"
    remarks: list[str] = []
    if pointed and all(map(_PLAIN.fullmatch, shapes)):
        numbers = {part: _plain_numbers(part) for part in parts.values()}
    else:
        numbers, remarks = read_numbers(table, dict.fromkeys(parts.values(), Expect()), decimal)
    found = []
    for column, words in wanted:
        found.append(values := np.full(len(column.cells), np.nan))
        if column in parts:
            values[numeric[column]] = numbers[parts[column]]
        if words and (worded := ~numeric[column]).any():
            known = {folded(word): number for word, number in words.items()}
            codes, texts = column.packed[worded].distinct()
            values[worded] = np.array([known.get(folded(text), np.nan) for text in texts])[codes]
    return found, remarks


def _numeric_cells(column: Column) -> tuple[NDArray[np.bool_], set[str]]:
    """Which cells are meant as numbers, and their shapes, with every digit a 9."""
    matrix = column.packed.matrix()
    codes, shapes = column.packed.distinct() if matrix is None else outlines(matrix)
    numeric = np.array([not _WORD.match(shape.strip()) for shape in shapes])
    return numeric[codes], {shape for shape, own in zip(shapes, numeric, strict=True) if own}


def _plain_numbers(column: Column) -> Floats:
    if (matrix := column.packed.matrix()) is None:
        return np.array(column.texts, np.float64)
    with np.errstate(over="ignore"):
        return matrix.view(f"S{matrix.shape[1]}")[:, 0].astype(np.float64)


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
        elif kind_of(text.strip("<>")) is not Kind.ABSENT:
            rule = "must be 1 or yes while the system is down, and 0 or no while it is up"
            raise column.fault(int((codes == code).argmax()), rule)
    if not (found == 0).any():
        found[[not text.strip() for text in texts]] = 0
    if not len(codes) or np.isnan(found).all():
        raise InputError(f"{column.place(0)} and the cells below it record no state")
    return found[codes]
