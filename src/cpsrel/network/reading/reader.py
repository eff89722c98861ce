"""What is known while one table is read, and the steps that both layouts share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import listing
from cpsrel.network import units
from cpsrel.network.delays import Delays, by_path, loss_notes, require_size
from cpsrel.network.reading.cells import Cells, LossMarks
from cpsrel.tables.numbers import Expect, read_some_numbers
from cpsrel.tables.table import Column, Table, place_in

# Loggers write these for a packet that never came.
_STAND_INS = [999, 9999, 99999, 999999, 65535, 2**31 - 1, 2**32 - 1]


@dataclass(frozen=True, eq=False)
class Reader:
    table: Table
    wanted: tuple[str, ...] | None
    marks: LossMarks
    decimal: str | None
    dates: str | None
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    outages: list[Floats] = field(default_factory=list)
    """If they are vouched for: the samples that are missing after each one but the last."""

    def numbers(self, columns: Sequence[Cells]) -> list[Floats]:
        """Each cell's number, or inf where it has none. One decimal mark holds for all."""
        numeric = {cells.numbers: cells.numeric for cells in columns}
        read, remarks = read_some_numbers(self.table, numeric, Expect(any_size=True), self.decimal)
        self.remarks.extend(remarks)
        return [np.where(cells.numeric, read[cells.numbers], np.inf) for cells in columns]

    def delays(
        self, columns: Sequence[Cells], names: Sequence[str]
    ) -> tuple[list[Floats], str | None]:
        """Each column's delays, and the unit that they share."""
        advice = "if that marks a lost packet, name it with --lost"
        for cells in columns:
            cells.column.refuse(cells.unreadable, "must be a number", advice)
        series = self.numbers(columns)
        for cells, values in zip(columns, series, strict=True):
            values[np.isin(values, self.marks.numbers)] = np.inf
            _require_delays(cells.column, values)
        found = [c.units_among(v < np.inf) for c, v in zip(columns, series, strict=True)]
        unit = units.common_unit(names, found, self.notes)
        return [c.converted(v, unit) for c, v in zip(columns, series, strict=True)], unit

    def finish(
        self,
        layout: str,
        parts: list[str],
        used: Iterable[Column],
        names: tuple[str, ...],
        values: Floats,
        unit: str | None,
    ) -> Delays:
        if self.outages and (silent := int(self.outages[0].sum())):
            require_size(len(values) + silent, len(names))
            after = np.repeat(np.arange(1, len(values)), self.outages[0].astype(np.intp))
            values = np.insert(values, after, np.inf, axis=0)
            self.notes.append(f"Every path is lost in {silent:,} samples that have no row.")
        taken = {column.position for column in used}
        spare = listing(c.label for c in self.table.columns if c.position not in taken)
        parts = [*parts, *[f"not used: {spare}"] * bool(spare), *self.table.form, *self.remarks]
        reading = f"Read as {layout}: {'; '.join(dict.fromkeys(parts))}."
        notes = (*self.notes, *loss_notes(names, values), *_suspect_values(names, values))
        return Delays(names, values, notes, reading, unit)


def _require_delays(column: Column, values: Floats) -> None:
    if (values < 0).any():
        row = int(np.argmax(values < 0))
        advice = f"if that marks a lost packet, give --lost {values[row]:.15g}"
        raise column.fault(row, "must not be negative", advice)
    checks.require_moderate(np.where(values < np.inf, values, 0), place_in(column))


def _suspect_values(names: Sequence[str], values: Floats) -> list[str]:
    """Numbers that are read as delays, but often mark a loss."""
    longest = values.max(where=values < np.inf, initial=0)
    notes = []
    for value in [0, *[longest] * (longest in _STAND_INS)]:
        counts = (values == value).sum(axis=0)
        if counts.any() and (not value or not ((values > value / 2) & (values < value)).any()):
            notes.append(
                f"Delays of exactly {value:.0f} are taken as measured: {by_path(names, counts)}. "
                f"If they mark lost packets, give --lost {value:.0f}."
            )
    return notes
