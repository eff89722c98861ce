"""Reads the table of signals that a chain's rates follow."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from typing import Any

import numpy as np

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import counting, listing, quoted
from cpsrel.errors import InputError
from cpsrel.systems.markov import signal_cells, signal_times
from cpsrel.systems.markov.record import Record, first_bad_rate, rate_fault
from cpsrel.systems.markov.signal_times import Clock
from cpsrel.systems.markov.transitions import Transitions
from cpsrel.tables.dates import date_spelling, is_dated
from cpsrel.tables.options import as_keys, options_as_keys
from cpsrel.tables.sources import naming, read_table
from cpsrel.tables.table import Column, Table
from cpsrel.tables.units import lasting

MOST_DRIVEN_STATES = 500
"""One sample's step is not interrupted, and grows as the cube of this."""


@dataclass(frozen=True, eq=False)
class Signals:
    """A table of monitored signals, and how to read it.

    `table` is a file, a DataFrame or a mapping of columns. `time` names the column of times, and
    `time_unit` the unit of numbers in it, if that is not the chain's. With `missing="hold"`, a
    missing reading is the one before it. The rest settle how a file is written.
    """

    table: Any
    _: KW_ONLY
    time: str | int | None = None
    time_unit: str | None = None
    missing: str = "error"
    sheet: str | int | None = None
    header: int | None = None
    delimiter: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None


def read_record(given: Any, transitions: Transitions, unit: str | None) -> Record | None:
    _require_both(given, transitions)
    if given is None:
        return None
    signals = given if isinstance(given, Signals) else Signals(given)
    hold = checks.choice("value of missing", signals.missing, ["error", "hold"]) == "hold"
    with options_as_keys():
        table = _table(signals)
    with options_as_keys(), naming(table.source):
        columns = signal_cells.find_signals(table, transitions.signals)
        timed = signal_times.required_time(table, signals.time, columns)
        counted = [] if is_dated(timed, date_spelling(signals.dates)) else [timed]
        numbers, remarks = signal_cells.numbers(table, [*columns, *counted], signals.decimal)
        clock = signal_times.read_clock(timed, numbers.get(timed), signals, unit)
    readings = np.column_stack([numbers[column] for column in columns])
    rows, notes = _in_order(clock, readings, columns)
    times, readings = clock.times[rows], readings[rows]
    for position, column in enumerate(columns):
        notes += signal_cells.fill_gaps(readings[:, position], column, rows, hold)

    parts = [*clock.remarks, *table.form, *remarks]
    reading = as_keys(f"Read {counting(len(times), 'sample')}: {'; '.join(parts)}.")
    notes = [_span_note(clock, rows, unit), *clock.notes, *notes, *_pauses(clock, rows, unit)]
    notes += [f"Of the signals, {part}." for part in table.form if "passed over" in part]
    record = Record(times, readings, tuple(notes), reading)
    if bad := first_bad_rate(transitions, record):
        sample, edge, rate = bad
        raise rate_fault(transitions, readings[sample], edge, rate, clock.place(rows[sample]))
    return record


def _require_both(given: Any, transitions: Transitions) -> None:
    if given is None and transitions.signals:
        names = listing(map(quoted, transitions.signals))
        raise InputError(f"the rates follow {names}, but no table of signals is given")
    if given is not None and not transitions.signals:
        raise InputError(
            "signals are given, but no rate follows one; write a rate as its base and the weight "
            "of each signal, such as {base = 0.01, latency = 0.0002}"
        )
    if given is not None and (size := len(transitions.states.names)) > MOST_DRIVEN_STATES:
        raise InputError(
            f"{size:,} states are more than the limit of {MOST_DRIVEN_STATES} for a chain whose "
            "rates follow signals"
        )


def _table(signals: Signals) -> Table:
    source = signals.table
    if isinstance(source, Mapping) or hasattr(source, "iloc"):
        return signal_cells.table_of(source)
    if not isinstance(source, str | PathLike) and not hasattr(source, "read"):
        kind = type(source).__name__
        raise InputError(f"signals must be a file, a DataFrame or a mapping, not a {kind}")
    layout = {key: getattr(signals, key) for key in ("sheet", "header", "delimiter", "encoding")}
    return read_table(source, **layout)


def _in_order(clock: Clock, readings: Floats, columns: list[Column]) -> tuple[Any, list[str]]:
    """One row for each time, the earliest first."""
    steps, notes = np.diff(clock.times), []
    if (steps > 0).all():
        return np.arange(len(clock.times)), []
    if (back := steps < 0).any() and (steps > 0).any():
        notes.append(
            f"The signals are sorted by time, which goes back in {counting(back.sum(), 'row')}, "
            f"first at {clock.place(int(back.argmax()) + 1)}."
        )
    rows = np.argsort(clock.times, kind="stable")
    again = np.flatnonzero(np.diff(clock.times[rows]) == 0) + 1
    earlier, later = readings[rows[again - 1]], readings[rows[again]]
    if (differ := (earlier != later) & ~(np.isnan(earlier) & np.isnan(later))).any():
        pair, position = np.argwhere(differ)[0]
        first, second = rows[again[pair] - 1], rows[again[pair]]
        raise InputError(
            f"{clock.place(second)} is also that of row {clock.column.rows[first]}, with another "
            f"reading of {columns[position].label}; keep one row for each time"
        )
    if len(again):
        notes.append(f"The signals repeat {counting(len(again), 'row')} exactly; each counts once.")
    return np.delete(rows, again), notes


def _span_note(clock: Clock, rows: Any, unit: str | None) -> str:
    first = clock.column.text(rows[0])
    return (
        f"Time 0 is the first sample of the signals{f' ({first})' * (first != '0')}, and the last "
        f"is at {lasting(clock.times[rows[-1]], unit)}. From then on its rates hold, and they "
        "decide the steady state and the rest of the MTTF."
    )


def _pauses(clock: Clock, rows: Any, unit: str | None) -> list[str]:
    """Where samples that are mostly regular are missing."""
    steps = np.diff(clock.times[rows])
    usual = np.median(steps) if len(steps) else 0.0
    long = steps > 1.75 * usual
    if not long.any() or np.mean(np.abs(steps - usual) < usual / 4) < 0.75:
        return []
    return [
        f"The signals are sampled every {lasting(usual, unit)}, but have "
        f"{counting(long.sum(), 'longer gap')}, through which the rates hold. The longest is "
        f"{lasting(steps.max(), unit)}, after {clock.place(rows[steps.argmax()])}."
    ]
