"""A log, with a row for each failure or for several alike, in any order."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import counting, listing, quoted
from cpsrel.errors import InputError
from cpsrel.growth import building
from cpsrel.growth.calendar import DAY, Calendar
from cpsrel.growth.data import FailureData
from cpsrel.growth.reading import headers, periods
from cpsrel.growth.reading.causes import read_causes
from cpsrel.growth.reading.cumulative import require_no_running_totals
from cpsrel.growth.reading.reader import Reader, place_in
from cpsrel.growth.reading.row_times import row_axis
from cpsrel.tables.cells import Kind
from cpsrel.tables.dates import Dates, as_numbers
from cpsrel.tables.table import Column

_NO_ROW = "no row lies between the start and the end of observation"


@dataclass(frozen=True, eq=False)
class _Binning:
    ends: Floats
    start: float | None
    kept: NDArray[np.bool_]
    intervals: NDArray[np.intp]
    """Of each row that is kept."""
    manner: str
    calendar: Calendar | None = None
    exact: bool = False


def read_log(reader: Reader, clock: Column, causes: list[Column]) -> FailureData:
    options, times = reader.options, reader.times(clock)
    options.refuse("a log", "components", "masked")
    reader.use("times from", clock)
    reader.use("causes from", *causes)
    weights = _weights(reader, [clock, *causes])
    labelled = weights is not None and not options.period and options.shape != "times"
    labelled = labelled and periods.is_regular(np.unique(as_numbers(times)))
    if labelled:
        binning = _by_label(reader, clock, times)
    elif isinstance(times, Dates):
        binning = _by_date(reader, clock, times)
    else:
        binning = _by_number(reader, clock, times)

    kept = binning.kept
    if not kept.any():
        raise InputError(_NO_ROW)
    if not kept.all():
        reader.notes.append(
            f"Left out: {counting((~kept).sum(), 'row')} before the start or after the end of "
            f"observation, the first being row {clock.rows[kept.argmin()]}."
        )
    found = read_causes(causes, kept)
    if found.masking:
        words = listing(quoted(word) if word else "an empty cause" for word in found.masking)
        reader.remark(f"{words} as masked")
    counts = None if weights is None else weights[kept]
    table = found.tabulate(binning.intervals, len(binning.ends), counts)
    fields = building.counted(binning.ends, **table, start=binning.start)
    if labelled and options.shape is None:
        series = dict(zip(map(quoted, found.components), fields["counts"].T, strict=True))
        require_no_running_totals(series, "give --shape log, or else a column for each component")
    fields |= {"exact_times": binning.exact, "_calendar": binning.calendar}
    return reader.finish(f"a log, {binning.manner}", clock, fields)


def weight_columns(reader: Reader) -> list[Column]:
    return [column for column in reader.holding(Kind.NUMBER) if headers.counts_rows(column.name)]


def _weights(reader: Reader, taken: list[Column]) -> Floats | None:
    """How many failures each row stands for, if a column says so."""
    found = [column for column in weight_columns(reader) if column not in taken]
    columns = [column for column in found if not headers.is_cumulative(column.name)]
    if len(columns) > 1 or (found and not columns):
        raise InputError(
            f"a log can have one column of counts, and not a cumulative one, but this has "
            f"{listing(column.label for column in found)}"
        )
    if not columns:
        return None
    reader.use("failures in each row from", columns[0])
    weights = reader.numbers({columns[0]: reader.counts(columns[0])})[columns[0]]
    checks.require_counts(weights, place_in(columns[0]))
    return weights


def _by_label(reader: Reader, clock: Column, times: Dates | Floats) -> _Binning:
    """A long table: its times label intervals, and each has a row for every cause."""
    if isinstance(times, Dates):
        labels, intervals = np.unique(times.values, return_inverse=True)
        times = Dates(labels, times.zone, times.spelling, times.weeks)
    else:
        times, intervals = np.unique(times, return_inverse=True)
    ends, start, calendar = row_axis(reader, clock, times, cumulative=False)
    return _Binning(ends, start, np.ones(len(intervals), bool), intervals, "by its times", calendar)


def _by_date(reader: Reader, clock: Column, dates: Dates) -> _Binning:
    period, values, whole_days = reader.options.period, dates.values, dates.whole_days
    start, end = reader.dated_bound("start", dates), reader.dated_bound("end", dates)
    first = values.min() if start is None else start
    last = values.max() + (DAY if whole_days else 0 * DAY) if end is None else end
    if last < first or (last == first and start is not None):
        raise InputError(_NO_ROW)
    # A midnight that ends observation belongs to the next day, unless it is the last failure.
    closed = end is None or (not whole_days and end != end.astype("M8[D]"))
    kept = (values >= first) & ((values <= last) if closed else (values < last))
    if end is None:
        reader.notes.append(building.ENDS_AT_LAST_FAILURE)

    midnight = first.astype("M8[D]").astype("M8[us]")
    calendar = Calendar.since(midnight if start is None else start, dates.zone)
    if period is None and reader.options.shape == "times":
        return _exact(clock, calendar.days(values), kept, 0.0, float(calendar.days(last)), calendar)
    if isinstance(period, float):
        days = periods.width_edges(period, 0.0, float(calendar.days(last)))
        inner, manner = calendar.moments(days[1:-1]), f"by periods of {counting(period, 'day')}"
    else:
        period = period or periods.default_period((last - first) / DAY, whole_days)
        edges = periods.period_edges(period, first, last)
        calendar = Calendar.since(edges[0] if start is None else start, dates.zone)
        inner, manner = edges[1:][edges[1:] < last], f"by {period}"
    if calendar.days(last) <= 0:
        raise InputError("all failures are at the very start of observation; give its --end")
    if start is None and calendar.days(midnight) > 0:
        reader.notes.append(
            f"Observation is taken to start on {calendar.text(0)}, with the first failure's "
            f"{period}; if it began on another day, give its start."
        )
    intervals = np.searchsorted(inner, values[kept], "right")
    return _Binning(calendar.days(np.append(inner, last)), 0.0, kept, intervals, manner, calendar)


def _by_number(reader: Reader, clock: Column, times: Floats) -> _Binning:
    width, start, end = reader.options.period, reader.bound("start"), reader.bound("end")
    if start is None:
        checks.require_not_negative(times, place_in(clock))
    if end is None:
        reader.notes.append(building.ENDS_AT_LAST_FAILURE)
    start, end = start or 0.0, float(times.max()) if end is None else end
    kept = (times >= start) & (times <= end)
    if end <= start:
        raise InputError(_NO_ROW)
    if not isinstance(width, float):
        return _exact(clock, times, kept, start, end, None)
    edges = periods.width_edges(width, start, end)
    # Intervals include their ends, whichever way a multiple of the width was rounded.
    intervals = np.searchsorted(edges[1:-1] + 1e-9 * width, times[kept])
    return _Binning(edges[1:], start, kept, intervals, f"by periods of {width:g}")


def _exact(
    clock: Column,
    times: Floats,
    kept: NDArray[np.bool_],
    start: float,
    end: float,
    calendar: Calendar | None,
) -> _Binning:
    if (at_start := times == start).any():
        advice = "give an earlier --start, or a --period"
        raise clock.fault(int(at_start.argmax()), "must be after the start of observation", advice)
    ends, intervals = np.unique(np.append(times[kept], end), return_inverse=True)
    return _Binning(ends, start, kept, intervals[:-1], "at exact times", calendar, exact=True)
