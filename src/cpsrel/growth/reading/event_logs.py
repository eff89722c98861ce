"""A log, with a row for each failure or for several alike, in any order."""

import numpy as np
from numpy.typing import NDArray

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import counting, listing, quoted
from cpsrel.errors import InputError
from cpsrel.growth import building
from cpsrel.growth.data import FailureData
from cpsrel.growth.reading import binning, headers, periods
from cpsrel.growth.reading.binning import Binning
from cpsrel.growth.reading.causes import Causes, read_causes, rows_of_totals
from cpsrel.growth.reading.count_columns import possible_counts
from cpsrel.growth.reading.cumulative import require_no_running_totals
from cpsrel.growth.reading.failure_times import times_of_rows
from cpsrel.growth.reading.headers import Role
from cpsrel.growth.reading.reader import Reader
from cpsrel.tables.cells import Kind, folded
from cpsrel.tables.dates import Dates, as_numbers
from cpsrel.tables.headers import is_none
from cpsrel.tables.table import Column, place_in


def read_log(reader: Reader, clock: Column, causes: list[Column]) -> FailureData:
    reader.options.refuse("a log", "components", "masked")
    times = _times(reader, clock)
    reader.use("causes from", *causes)
    weights = _weights(reader, clock, causes)
    bins = _bins(reader, clock, times, weights is not None)
    kept = bins.kept
    if not kept.any():
        raise InputError(binning.NO_ROW)
    if not kept.all():
        _note_left_out(reader, clock, ~kept, "before the start or after the end of observation")
    intervals = bins.intervals
    if weights is not None and causes and (totals := rows_of_totals(causes[0]) & kept).any():
        _note_left_out(reader, clock, totals, "of totals")
        intervals, kept = intervals[~totals[kept]], kept & ~totals
        if not kept.any():
            raise InputError(f"every row is one of totals, by {causes[0].label}")

    found = read_causes(causes, kept)
    if found.masking:
        words = listing(quoted(word) if word else "an empty cause" for word in found.masking)
        reader.remark(f"{words} as masked")
    counts = None if weights is None else weights[kept]
    if counts is not None and not (reader.options.shape or reader.options.count):
        _require_no_running_totals(found, as_numbers(times)[kept], counts)
    table = found.tabulate(intervals, len(bins.ends), counts)
    fields = building.counted(bins.ends, **table, start=bins.start)
    fields |= {"exact_times": bins.exact, "_calendar": bins.calendar}
    return reader.finish(f"a log, {bins.manner}", clock, fields)


def weight_columns(reader: Reader) -> list[Column]:
    return [c for c in reader.holding(Kind.NUMBER) if headers.counts_failures(c.name)]


def _times(reader: Reader, clock: Column) -> Dates | Floats:
    shape = reader.options.shape
    if shape != "gaps" and (headers.role(clock.name) is not Role.GAP or shape == "times"):
        reader.use("times from", clock)
        return reader.times(clock)
    return times_of_rows(reader, clock, gaps=True)


def _weights(reader: Reader, clock: Column, causes: list[Column]) -> Floats | None:
    """How many failures each row stands for, if a column says so."""
    if (name := reader.options.count) is None:
        found = [column for column in weight_columns(reader) if column not in (clock, *causes)]
        found = found or [c for c in possible_counts(reader, clock) if folded(c.name) == "n"]
        columns = [column for column in found if not headers.is_cumulative(column.name)]
        if len(columns) > 1 or (found and not columns):
            raise InputError(
                f"say with --count which of {listing(column.label for column in found)} holds the "
                "failures in each row, not as a running total, or give --count none"
            )
    else:
        columns = [] if is_none(name) else [reader.table.find("count column", name)]
    if not columns:
        return None
    reader.use("failures in each row from", columns[0])
    weights = reader.numbers({columns[0]: reader.counts(columns[0])})[columns[0]]
    checks.require_counts(weights, place_in(columns[0]))
    if columns[0].total:
        counted = weights[~rows_of_totals(causes[0])] if causes else weights
        reader.check_total(columns[0], counted, weights.sum())
    return weights


def _bins(reader: Reader, clock: Column, times: Dates | Floats, weighted: bool) -> Binning:
    options = reader.options
    labelled = weighted and not options.period and options.shape not in ("times", "gaps")
    if labelled and periods.is_regular(np.unique(as_numbers(times))):
        return binning.by_label(reader, clock, times)
    if weighted and options.count is None:
        reader.notes.append(
            "Each row is taken for as many failures as it counts; if it is one, give --count none."
        )
    if isinstance(times, Dates):
        return binning.by_date(reader, clock, times)
    return binning.by_number(reader, clock, times)


def _note_left_out(reader: Reader, clock: Column, rows: NDArray[np.bool_], which: str) -> None:
    first = clock.rows[rows.argmax()]
    reader.notes.append(
        f"Left out: {counting(rows.sum(), 'row')} {which}, the first being row {first}."
    )


def _require_no_running_totals(causes: Causes, times: Floats, counts: Floats) -> None:
    order = np.lexsort([times, causes.codes])
    by_cause = np.split(counts[order], np.cumsum(np.bincount(causes.codes)))
    series = {
        quoted(name): own
        for name, own in zip(causes.components, by_cause, strict=False)
        if len(own)
    }
    require_no_running_totals(
        series, "give --shape log; if not, give a column to each component and --shape cumulative"
    )
