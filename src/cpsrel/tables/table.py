"""A table of named columns, before any cell is read as a number or a date."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cpsrel import _checks as checks
from cpsrel._text import quoted
from cpsrel.errors import InputError
from cpsrel.tables.cells import Kind, as_text, kind_of
from cpsrel.tables.headers import Finder
from cpsrel.tables.packed import Packed
from cpsrel.tables.units import DURATIONS

Cells = NDArray[np.object_] | Packed
Mask = NDArray[np.bool_]
_SAMPLE = 200


@dataclass(frozen=True, eq=False)
class Column:
    source: str
    name: str
    """Empty if the header gives none."""
    position: int
    """Counted from 1."""
    cells: Cells
    rows: NDArray[Any]
    """Each cell's row, numbered as a spreadsheet would, or its label in a DataFrame."""
    zone: str | None = None
    """The time zone of a DataFrame's dates."""
    unit: str = ""
    """Its cell in a row of units below the header, or `DURATIONS`."""
    total: tuple[Any, str] | None = None
    """The row and the text of its cell in a closing row of totals."""

    @property
    def typed(self) -> bool:
        """Whether cells may be other than strings, as a workbook's or a DataFrame's are."""
        return not isinstance(self.cells, Packed)

    @cached_property
    def texts(self) -> list[str]:
        return list(map(as_text if self.typed else str.strip, self.cells))

    @cached_property
    def packed(self) -> Packed:
        return self.cells if isinstance(self.cells, Packed) else Packed.of(self.texts)

    def text(self, row: int | np.intp) -> str:
        return as_text(self.cells[row])

    def take(self, rows: NDArray[Any] | slice) -> Self:
        return replace(
            self, cells=self.cells[rows], rows=self.rows[rows] if len(self.rows) else self.rows
        )

    @cached_property
    def sample(self) -> list[str]:
        """Some of the filled cells, from all over the column."""
        sample = self.cells[:: len(self.cells) // _SAMPLE + 1]
        if are_empty(sample).mean() > 0.9:
            filled = self.cells[~are_empty(self.cells)]
            sample = filled[:: len(filled) // _SAMPLE + 1]
        return [text for text in map(as_text, sample) if text]

    @cached_property
    def kind(self) -> Kind:
        """What most of the sample holds."""
        kinds = Counter(map(kind_of, self.sample))
        kinds[Kind.ABSENT] = 0
        return max(Kind, key=lambda kind: kinds[kind])

    @property
    def heading(self) -> str:
        """All that may name its unit."""
        return self.unit if self.unit == DURATIONS else f"{self.name} {self.unit}".strip()

    @property
    def label(self) -> str:
        return quoted(self.name) if self.name else f"column {self.position}"

    def place(self, row: int) -> str:
        return self.place_of(self.rows[row]) if len(self.rows) else self.source

    def place_of(self, label: Any) -> str:
        """By the row's number in the file."""
        column = f"column {self.label}" if self.name else self.label
        return f"{self.source}, row {label}, {column}"

    def fault(self, row: int, rule: str, advice: str = "") -> InputError:
        text = self.text(row)
        found = quoted(text) if text else "empty"
        return InputError(f"{self.place(row)} {rule}, but is {found}{advice and '; '}{advice}")

    def refuse(self, bad: Mask, rule: str, advice: str = "") -> None:
        """Raise for the first bad cell."""
        if bad.any():
            raise self.fault(int(bad.argmax()), rule, advice)


def place_in(*columns: Column) -> checks.Place:
    return lambda index: columns[index[1] if len(index) > 1 else 0].place(index[0])


def are_empty(cells: Cells) -> NDArray[np.bool_]:
    empty, doubtful = np.ones(len(cells), bool), np.ones(len(cells), bool)
    if isinstance(cells, Packed):
        empty = ~cells.begin_visibly()
        doubtful = empty & (cells.ends > cells.starts)
    empty[doubtful] = [not as_text(cell) for cell in cells[doubtful]]
    return empty


def require_no_empty_rows(column: Column, advice: str) -> None:
    """For a column whose rows count by their position."""
    if column.rows.dtype.kind in "iu" and (skips := np.diff(column.rows) != 1).any():
        row = int(skips.argmax())
        raise InputError(
            f"{column.place(row)} is followed by row {column.rows[row + 1]}, so a value may be "
            f"missing; fill in or remove any row between them, or {advice}"
        )


def loose_cells(name: str, values: Iterable[Any]) -> Column:
    """An argument's values, to be read as a file's cells would be."""
    return Column(name, "", 1, Packed.of([as_text(value) for value in values]), np.array([]))


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: tuple[Column, ...]
    form: tuple[str, ...]
    """How the file was read, and every row that was passed over."""
    delimiter: str | None = None
    empty_rows: int = 0
    """How many were passed over that could each stand for a missing value."""

    @property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    def upside_down(self) -> "Table":
        columns = tuple(column.take(np.s_[::-1]) for column in self.columns)
        return replace(self, columns=columns, form=(*self.form, "latest row first"))

    @cached_property
    def finder(self) -> Finder:
        return Finder([c.name for c in self.columns], [c.position for c in self.columns])

    def find_all(self, what: str, name: Any) -> list[Column]:
        """The columns that an option names, or the one that it numbers."""
        return [self.columns[index] for index in self.finder.find_all(what, name, typed=True)]

    def find(self, what: str, name: Any) -> Column:
        return self.columns[self.finder.find(what, name, typed=True)]
