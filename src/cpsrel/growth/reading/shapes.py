"""Recognises which shape of failure data a table has, and reads it so."""

import numpy as np

from cpsrel._text import listing
from cpsrel.errors import InputError
from cpsrel.growth.data import FailureData
from cpsrel.growth.reading import headers, periods
from cpsrel.growth.reading.count_columns import possible_counts
from cpsrel.growth.reading.count_tables import read_counts
from cpsrel.growth.reading.event_logs import read_log, weight_columns
from cpsrel.growth.reading.failure_times import read_failure_times
from cpsrel.growth.reading.headers import Role
from cpsrel.growth.reading.reader import Reader
from cpsrel.growth.reading.time_columns import event_clock, interval_clock, trial_times
from cpsrel.tables.cells import Kind
from cpsrel.tables.dates import Dates
from cpsrel.tables.table import Column

_SHAPES = "--shape counts, cumulative, times, gaps or log"


def read_shape(reader: Reader) -> FailureData:
    shape = reader.options.shape or _recognise(reader)
    if shape in ("counts", "cumulative"):
        return read_counts(reader, interval_clock(reader))
    gaps = reader.numeric(Role.GAP) if shape == "gaps" and not reader.given_clock else []
    clock, causes = gaps[0] if gaps else event_clock(reader), _cause_columns(reader)
    dated = shape != "gaps" and _is_dated(reader, clock)
    if shape == "log" or causes or dated or reader.options.period or reader.options.count:
        return read_log(reader, clock, causes)
    return read_failure_times(reader, clock, gaps=shape == "gaps")


def _recognise(reader: Reader) -> str:
    options = reader.options
    if options.components is not None or options.masked:
        return "counts"
    if options.cause or options.count:
        return "log"
    if options.period or _cause_columns(reader):
        _require_no_table_of_counts(reader)
        return "log"
    if not reader.table.has_header:
        raise InputError(f"no row names the columns; add one, or say what they hold with {_SHAPES}")
    return _shape_of_named_times(reader) or _shape_by_columns(reader)


def _shape_of_named_times(reader: Reader) -> str | None:
    """The shape, if a column is named for failure times or the times between them."""
    given = reader.given_clock
    roles = {headers.role(c.name) for c in ([given] if given else reader.holding(Kind.NUMBER))}
    # In "month, IF, FT, net" those two are components.
    tabulated = Role.TIME in roles and Role.UNKNOWN in roles and Role.FAILURE_NUMBER not in roles
    if tabulated or (weight_columns(reader) and not reader.numeric(Role.FAILURE_NUMBER)):
        return None
    return "times" if Role.FAILURE_TIME in roles else "gaps" if Role.GAP in roles else None


def _shape_by_columns(reader: Reader) -> str:
    clock, columns = interval_clock(reader), reader.table.columns
    if len(columns) == 1 and clock is None and headers.role(columns[0].name) is Role.UNKNOWN:
        raise InputError(f"say what {columns[0].label} holds with {_SHAPES}")
    if clock is None or clock.kind in (Kind.TEXT, Kind.ABSENT):
        return "counts"
    counted = [column for column in possible_counts(reader, clock) if not _numbers_rows(column)]
    named_counts = any(headers.counts_failures(column.name) for column in counted)
    numbering = headers.role(clock.name) in (Role.FAILURE_NUMBER, Role.LABEL)
    if numbering and len(counted) == 1 and not named_counts and not reader.given_clock:
        raise InputError(f"say what {counted[0].label} holds with {_SHAPES}")
    if named_counts or (counted and not _is_dated(reader, clock)):
        return "counts"
    others = set(reader.holding(Kind.NUMBER)) - {clock, *reader.numeric(Role.FAILURE_NUMBER)}
    # Evenly spaced days or dates, with nothing beside them, have lost their counts.
    bare = len(columns) == 1 and (clock.kind is Kind.DATE or headers.time_unit(clock.name))
    if (others or bare) and _is_regular(reader, clock):
        return "counts"
    if counted:
        raise InputError(
            f"the dates of {clock.label} are not evenly spaced. If each row is one failure, give "
            f"--shape log; if {listing(column.label for column in counted)} count failures, give "
            "--shape counts or --shape cumulative"
        )
    named = reader.given_clock or headers.role(clock.name) is Role.TIME
    return "times" if named or _is_dated(reader, clock) else "counts"


def _require_no_table_of_counts(reader: Reader) -> None:
    clock, causes = event_clock(reader), _cause_columns(reader)
    counted = [column for column in possible_counts(reader, clock) if column not in causes]
    if not counted or weight_columns(reader) or (times := trial_times(reader, clock)) is None:
        return
    only_numbers = not causes and not reader.holding(Kind.TEXT)
    if _is_regular(reader, clock) or (only_numbers and (np.diff(times) > 0).all()):
        raise InputError(
            f"{listing(column.label for column in counted)} may count failures (--shape counts, "
            "without --period), or each row may be one failure (--shape log); say which"
        )


def _cause_columns(reader: Reader) -> list[Column]:
    if reader.options.cause:
        return reader.table.find_all("cause column", reader.options.cause)
    filled = reader.holding(Kind.TEXT) + reader.holding(Kind.NUMBER)
    ranks = {c: headers.cause_rank(c.name, c.kind is Kind.TEXT) for c in filled}
    best = min((rank for rank in ranks.values() if rank is not None), default=-1)
    return [column for column, rank in ranks.items() if rank == best]


def _numbers_rows(column: Column) -> bool:
    """Whether a column such as "Failure" runs 1, 2, 3."""
    singular = headers.role(column.name) is Role.COUNT and not headers.counts_failures(column.name)
    return singular and all(text == str(row) for row, text in enumerate(column.texts, 1))


def _is_dated(reader: Reader, clock: Column) -> bool:
    return clock.kind is Kind.DATE or isinstance(reader.aside().times(clock), Dates)


def _is_regular(reader: Reader, clock: Column) -> bool:
    times = trial_times(reader, clock)
    return times is not None and periods.is_regular(times) and bool(np.diff(times).all())
