"""Sorts the columns of a table of counts: components, masked failures, totals and the rest."""

from dataclasses import dataclass, field

import numpy as np

from cpsrel._checks import Floats
from cpsrel._text import listing
from cpsrel.errors import InputError
from cpsrel.growth.reading import headers
from cpsrel.growth.reading.headers import Role
from cpsrel.growth.reading.reader import Reader
from cpsrel.tables.cells import Kind, folded
from cpsrel.tables.table import Column

_COUNTED = Role.COUNT, Role.TOTAL, Role.MASKED, Role.UNKNOWN
_CHOOSE = "name the columns that count failures with --components"
# Fewer rows than this can run 1, 2, 3, or add up, by chance.
_CONVINCING_ROWS = 4


@dataclass
class CountColumns:
    known: list[Column]
    masked: list[Column]
    totals: list[Column] = field(default_factory=list)
    """Those that repeat what the others say, and must agree with them."""


def possible_counts(reader: Reader, clock: Column | None) -> list[Column]:
    """The columns that may count failures, by their names and a sample of their cells."""
    options, table = reader.options, reader.table
    chosen = [table.find("masked column", options.masked)] if options.masked else []
    if options.components is not None:
        chosen += [table.find("component column", name) for name in options.components]
        return list(
            dict.fromkeys(chosen + [c for c in reader.named(Role.MASKED) if c is not clock])
        )
    others = [column for column in table.columns if column is not clock]
    names = {folded(column.name) for column in table.columns}
    sfrat = "cfc" in names or {"t", "fc"} <= names
    roles = _COUNTED[:-1] if sfrat else _COUNTED
    found = [
        column for column in others if headers.role(column.name) in roles and _may_count(column)
    ]
    labels = [column for column in reader.numeric(Role.LABEL) if column is not clock and not sfrat]
    # Alone beside the times, "n" is the count. "Serial" may be one if it goes up and down.
    labels = [c for c in labels if _wanders(c) or (not found and folded(c.name) == "n")]
    return sorted({*chosen, *found, *labels}, key=lambda column: column.position)


def _wanders(column: Column) -> bool:
    try:
        steps = np.diff([float(column.text(row)) for row in range(min(len(column.cells), 1000))])
    except ValueError:
        return False
    return bool((steps > 0).any() and (steps < 0).any())


def _may_count(column: Column) -> bool:
    """A column that is named for counts is read, and refused, even if it holds none."""
    masked = headers.role(column.name) is Role.MASKED and column.kind is not Kind.ABSENT
    return column.kind is Kind.NUMBER or masked or headers.counts_failures(column.name)


def sort_columns(reader: Reader, values: dict[Column, Floats]) -> CountColumns:
    options = reader.options
    masked = [column for column in values if headers.role(column.name) is Role.MASKED]
    if options.masked:
        masked = list(dict.fromkeys([reader.table.find("masked column", options.masked), *masked]))
    known = [column for column in values if column not in masked]
    if not known:
        raise InputError("every failure is masked: there is no column of counts for a component")
    if options.components is not None:
        return CountColumns(known, masked)

    if len(known) > 1:
        known = [column for column in known if not _runs(values[column])] or known[-1:]
    totals = [column for column in known if headers.role(column.name) is Role.TOTAL]
    if len(totals) == len(known):
        wanted = options.shape != "counts"
        known = [min(totals, key=lambda column: headers.is_cumulative(column.name) != wanted)]
        return CountColumns(known, masked, [column for column in totals if column not in known])
    known = [column for column in known if column not in totals]
    marked = [column for column in totals if headers.is_cumulative(column.name)]
    if options.shape == "cumulative" and marked and len(known) == 1 and not masked:
        return CountColumns(marked[:1], masked, known)
    sums = _sums_of_others(known, masked, values)
    known = [column for column in known if column not in sums]
    if len(known) > 1:
        _require_components(known, values)
        reader.notes += _cautions(known, values)
    return CountColumns(known, masked, totals + sums)


def _runs(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) >= _CONVINCING_ROWS and bool((steps == 1).all() or (steps == -1).all())


def _sums_of_others(
    known: list[Column], masked: list[Column], values: dict[Column, Floats]
) -> list[Column]:
    """Columns that are the sum or the running sum of all the others, whatever their names."""
    rest, sums = sorted(known, key=lambda column: values[column].sum()), []
    while len(rest) > 1 and len(values[rest[0]]) > 2:
        parts = [values[column] for column in rest[:-1] if values[column].any()]
        groups = [parts, parts + [values[column] for column in masked]]
        wholes = [np.sum(group, axis=0) for group in groups if len(group) > 1]
        wholes += [np.cumsum(series) for series in wholes + parts if series[:-1].any()]
        if not any(np.array_equal(values[rest[-1]], whole) for whole in wholes):
            break
        if np.count_nonzero(values[rest[-1]]) <= _CONVINCING_ROWS and values[rest[-1]].sum() < 20:
            raise InputError(f"{rest[-1].label} is a sum of the others, maybe by chance; {_CHOOSE}")
        sums.append(rest.pop())
    return sums


def _require_components(known: list[Column], values: dict[Column, Floats]) -> None:
    first_named: dict[str, Column] = {}
    for column in known:
        own = values[column]
        if headers.role(column.name) is Role.COUNT and headers.counts_failures(column.name):
            others = listing(other.label for other in known if other is not column)
            raise InputError(f"{column.label} counts failures, but {others} may not; {_CHOOSE}")
        if not column.name or headers.role(column.name) is Role.LABEL:
            raise InputError(f"{column.label} may not count failures; {_CHOOSE}")
        if (twin := first_named.setdefault(folded(column.name), column)) is not column:
            places = f"columns {twin.position} and {column.position}"
            raise InputError(f"{places} are both named {column.label}; give each its own name")
        if (fractions := own % 1 != 0).any():
            advice = f"if it is not a count, or is one all the same, {_CHOOSE}"
            raise column.fault(int(fractions.argmax()), "should be a whole count", advice)
        if len(own) > _CONVINCING_ROWS and own[0] > 1 and (own == own[0]).all():
            raise InputError(f"{column.label} is always {own[0]:g}, unlike a count; {_CHOOSE}")


def _cautions(known: list[Column], values: dict[Column, Floats]) -> list[str]:
    """No list of names covers all that is not a count, so say which components look odd."""
    whole, notes = np.sum([values[column] for column in known], axis=0), []
    for column in known:
        own = values[column]
        running = len(own) > 2 and (np.diff(own) == 1).all()
        if running or own.min() > 2 * (whole - own).max() > 0:
            oddity = "looks like a running number" if running else "dwarfs the others in every row"
            notes.append(
                f"{column.label} is read as a component, but {oddity}. If it is none, {_CHOOSE}."
            )
    return notes
