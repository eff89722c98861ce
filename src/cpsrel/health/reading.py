"""Reads telemetry, and the times of failures, from files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsrel._checks import Floats
from cpsrel._text import counting, listing, quoted
from cpsrel.errors import InputError
from cpsrel.health import cells
from cpsrel.health.clock import Clock
from cpsrel.health.model import Model, require_model
from cpsrel.health.telemetry import Telemetry, as_telemetry
from cpsrel.health.times import Times, column_ticks, require_running
from cpsrel.tables.cells import Kind, folded
from cpsrel.tables.dates import NO_DATES, date_spelling
from cpsrel.tables.headers import is_none, words
from cpsrel.tables.sources import Source, is_frame, naming, read_table
from cpsrel.tables.table import Column, Table
from cpsrel.tables.time_columns import find_time, names_time

_UNTIMED = "no times, so the rows are numbered from the first filled one to the last"
_ONSETS = {"start", "started", "begin", "onset", "failed", "failure", "tripped", "occurred"}


def read_telemetry(
    path: Source,
    model: Model,
    *,
    sheet: str | int | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> Telemetry:
    """Read the columns that a model needs from a text file or a workbook, in order of time.

    An empty cell or a word is a missing reading. The options say how the file is written, where
    that is not clear from the file itself.
    """
    require_model(model)
    dates = date_spelling(dates)
    if is_frame(path):
        data = as_telemetry(model, path, None, failures=True, decimal=decimal, dates=dates)
        return data._in_order()
    table = read_table(path, sheet=sheet, header=header, delimiter=delimiter, encoding=encoding)
    finder, marks = table.finder, model.prediction.failures
    with naming(table.source):
        used = [table.columns[finder.find("column", own._source)] for own in model.indicators]
        failures = [] if marks is None else [table.columns[finder.find("column", marks)]]
    wanted = [(column, own.words or {}) for column, own in zip(used, model.indicators, strict=True)]
    columns, remarks = cells.readings(table, wanted, decimal)
    clock, ticks, timing = Clock("rows"), None, [_UNTIMED]
    if time := time_column(table, model.time, used + failures):
        clock, ticks, spelling = column_ticks(table, time, dates, decimal)
        if model.time is None:
            with naming(table.source):
                require_running(time.name, ticks)
        timing = [f"times from {time.label}", *spelling]
    taken, rows = {*used, *failures}, table.columns[0].rows
    idle = [c.label for c in table.columns if c not in taken and not is_part_of(c, time)]
    facts = [f"Read {counting(len(rows), 'row')}", *table.form, *timing, *remarks]
    facts += [f"not in the model: {listing(idle)}"] * bool(idle)
    data = Telemetry(
        model._sources,
        tuple(columns),
        clock,
        ticks,
        _down=cells.states(failures[0]) if failures else None,
        reading="; ".join(facts) + ".",
        notes=tuple(_wordy_columns(used, columns)),
        _failure_column=marks,
    )
    return _with_empty_rows(data, rows) if ticks is None else data._in_order(rows, table.source)


def _wordy_columns(used: Sequence[Column], readings: Sequence[Floats]) -> Iterator[str]:
    for column, own in zip(used, readings, strict=True):
        if np.isnan(own).all() and column.kind is Kind.TEXT:
            yield (
                f"Column {column.label} holds no number, only cells such as "
                f"{quoted(column.text(0))}. If those are readings, give each word a number with "
                "words = { on = 1, off = 0 }."
            )


def _with_empty_rows(data: Telemetry, rows: NDArray[Any]) -> Telemetry:
    """Without times, an empty row is all that shows that every sensor was dead."""
    places = rows - rows[0]
    # Some programs end each line twice.
    places = places // 2 if len(rows) > 2 and not (places % 2).any() else places
    if not (empty := places[-1] + 1 - len(places)):
        return data

    def spread(values: Floats) -> Floats:
        whole = np.full(places[-1] + 1, np.nan)
        whole[places] = values
        return whole

    note = f"There are no times, so {counting(empty, 'empty row')} must count as missing readings."
    down = None if data._down is None else spread(data._down)
    columns = tuple(map(spread, data._columns))
    return replace(data, _columns=columns, _down=down, notes=(*data.notes, note))


def time_column(table: Table, named: str | int | None, taken: Sequence[Column]) -> Column | None:
    """The column of times, if there is one. One of days takes in a column of times of day."""
    with naming(table.source):
        return None if is_none(named) else find_time(table, named, taken)


def is_part_of(column: Column, time: Column | None) -> bool:
    if time is None or column.position == time.position:
        return time is not None
    return ":" in column.text(0) and time.text(0).endswith(f" {column.text(0)}")


def read_failure_times(
    path: Source, clock: Clock, dates: str | None, decimal: str | None
) -> tuple[Times, str]:
    """The times in a file with a row for each failure, of the telemetry's kind; and a note."""
    table, dated = read_table(path), clock.kind == "dates"
    kind = Kind.DATE if dated else Kind.NUMBER
    fitting = [column for column in table.columns if column.kind is kind] or list(table.columns)
    starts = [c for c in fitting if names_time(c.name) or _ONSETS & set(words(c.name))]
    if len(chosen := starts or fitting) != 1:
        raise InputError(f"{table.source} must have one column of times; name it time")
    for other in (column for column in table.columns if column is not chosen[0]):
        if {*other.texts} == {"0", "1"} or _is_state_log(other):
            raise InputError(
                f"{table.source}: {other.label} seems to mark both failures and other times; keep "
                "only a row for each failure, and remove that column"
            )
    column = time_column(table, chosen[0].position, []) or chosen[0]
    spelling = dates if dated or column.kind is Kind.DATE else NO_DATES
    times = Times(*column_ticks(table, column, spelling, decimal)[:2])
    return times, f"Read {counting(len(times.ticks), 'failure')} from {column.label} of its file."


def _is_state_log(column: Column) -> bool:
    said = {folded(text) for text in column.texts}
    return any(said == set(pair.split()) for pair in ("up down", "on off", "true false", "yes no"))
