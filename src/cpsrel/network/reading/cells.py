"""Sorts a column's cells into numbers, their units, marks of loss and gaps."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cpsrel._checks import Floats
from cpsrel.network import units
from cpsrel.tables.cells import NO_VALUE, Kind, as_text, folded, kind_of
from cpsrel.tables.packed import Indices, Packed, outlines
from cpsrel.tables.table import Column, Mask

GAPS = "gaps"
UNITS = (None, *units.MILLISECONDS)
LOSS_WORDS = re.compile(
    r"(packet )?(lost|loss|drop(ped)?)|(request )?timed?[ _-]?out\.?|t/o|missing|failed|unreachable"
    r"|no (reply|response|answer)|verloren|超时|丢包|丢失"
)
_NO_NUMBER = re.compile(rf"{NO_VALUE.pattern}|\+?(inf|infinity|\u221e)|#n/a|[*\u2013\u2014 -]+")
_MEASURE = re.compile(
    r"(\s*['+\-\u2212]?[.,]?\d[\d.,\uff0e\uff0c'\u2019\s]*?(?:e[+-]?\d+)?)\s*([^\d\s.,]*)\.?\s*",
    re.I,
)
_LONGEST_MEASURE = 64
_ADDRESS = re.compile(r"\d+(\.\d+){3}")
# What a cell holds, if not a number, whose code is the place of its unit in UNITS.
_EMPTY, _LOST, _OTHER = -1, -2, -3


@dataclass(frozen=True)
class LossMarks:
    """What the user says marks a lost packet."""

    words: frozenset[str] = frozenset()
    numbers: tuple[float, ...] = ()

    @classmethod
    def of(cls, lost: Any) -> Self:
        several = isinstance(lost, Iterable) and not isinstance(lost, str)
        marks = [folded(str(mark)) for mark in (lost if several else [lost] * (lost is not None))]
        numeric = [mark for mark in marks if re.fullmatch(r"[+-]?\d*[.,]?\d+(e[+-]?\d+)?", mark)]
        numbers = tuple(float(mark.replace(",", ".")) for mark in numeric)
        return cls(frozenset(marks) - set(numeric), numbers)

    @property
    def gaps(self) -> bool:
        """Whether every empty cell and missing row is vouched to be a loss."""
        return bool(self.words & {GAPS, ""})

    def cover(self, text: str) -> bool:
        text = folded(text)
        known = text and (LOSS_WORDS.fullmatch(text) or _NO_NUMBER.fullmatch(text))
        return text in self.words or bool(known)


@dataclass(frozen=True, eq=False)
class Cells:
    column: Column
    empty: Mask
    unreadable: Mask
    numeric: Mask
    numbers: Column
    """With the numeric cells rid of their units."""
    units: NDArray[np.int8]
    """For each numeric cell, the place of its unit in `UNITS`."""

    @classmethod
    def of(cls, column: Column, marks: LossMarks, unit: Any = 0) -> Self:
        """`unit` is the place in `UNITS` for numbers without one: one for all, or one a row."""
        cells = column.cells
        if isinstance(cells, Packed):
            kinds, lengths = _classify(cells, marks)
            bare: Any = replace(cells, ends=cells.starts + lengths)
        else:
            kinds, bare = _classify_typed(cells, marks)
        numeric = kinds >= 0
        numbers = replace(column, cells=bare)
        own = np.where(kinds == 0, unit, kinds).astype(np.int8)
        return cls(column, kinds == _EMPTY, kinds == _OTHER, numeric, numbers, own)

    def units_among(self, rows: Mask) -> set[str | None]:
        return {UNITS[code] for code in np.flatnonzero(np.bincount(self.units[rows]))}

    def converted(self, values: Floats, target: str | None) -> Floats:
        """Changes `values`, which has a number for each cell."""
        for unit in self.units_among(self.numeric) - {None, target}:
            rows = self.units == UNITS.index(unit)
            values[rows] = units.converted(values[rows], unit, target)
        return values


def is_measure(text: str) -> bool:
    return _kind(text, LossMarks())[0] >= 0


def holds_delays(column: Column, marks: LossMarks) -> bool:
    """Whether a column has no more words than numbers, marks of loss aside."""
    kinds = [_OTHER if _ADDRESS.fullmatch(t) else _kind(t, marks)[0] for t in column.sample]
    return bool(kinds) and kinds.count(_OTHER) <= sum(kind >= 0 for kind in kinds)


def _kind(text: str, marks: LossMarks) -> tuple[int, int]:
    """What a cell holds, and how many of its bytes are the number."""
    if not text.strip():
        return _EMPTY, 0
    if marks.cover(text):
        return _LOST, 0
    if len(text.strip()) <= _LONGEST_MEASURE and (match := _MEASURE.fullmatch(text.rstrip())):
        if not match[2] and kind_of(folded(text)) is Kind.NUMBER:
            return 0, len(text.encode())
        if unit := units.unit_of(match[2]):
            return UNITS.index(unit), len(match[1].encode())
    return _OTHER, 0


def _classify(cells: Packed, marks: LossMarks) -> tuple[Indices, Indices]:
    """A long column has few outlines, and only a mark with digits needs the texts themselves."""
    matrix = None if re.search(r"\d", "".join(marks.words)) else cells.matrix()
    codes, texts = cells.distinct() if matrix is None else outlines(matrix)
    kinds, lengths = np.array([_kind(text, marks) for text in texts], np.intp).T
    return kinds[codes], lengths[codes]


def _classify_typed(cells: NDArray[np.object_], marks: LossMarks) -> tuple[Indices, Any]:
    """A workbook's and a DataFrame's numbers stay numbers, which no decimal mark can change."""
    stored = {kind: kind is not bool and issubclass(kind, Real) for kind in set(map(type, cells))}
    numeric = np.array([stored[type(cell)] for cell in cells])
    numeric[numeric] = cells[numeric] < np.inf
    kinds, bare = np.zeros(len(cells), np.intp), cells.copy()
    if not numeric.all():
        texts = Packed.of([as_text(cell) for cell in cells[~numeric]])
        kinds[~numeric], lengths = _classify(texts, marks)
        bare[~numeric] = list(replace(texts, ends=texts.starts + lengths))
    return kinds, bare
