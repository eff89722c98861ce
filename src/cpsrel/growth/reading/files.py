"""Failure data from a user's file, or from the papers' tables that come with the package."""

from collections.abc import Iterable
from datetime import date

from cpsrel import _checks as checks
from cpsrel._bundled import FAILURES
from cpsrel.growth.data import FailureData
from cpsrel.growth.reading.labels import with_plain_times
from cpsrel.growth.reading.options import Options
from cpsrel.growth.reading.reader import Reader
from cpsrel.growth.reading.shapes import read_shape
from cpsrel.tables.sources import Source, naming, read_table


def read_failures(
    path: Source,
    *,
    time: str | int | None = None,
    cause: str | int | None = None,
    period: str | float | None = None,
    start: float | str | date | None = None,
    end: float | str | date | None = None,
    shape: str | None = None,
    components: Iterable[str | int] | None = None,
    masked: str | int | None = None,
    count: str | int | None = None,
    empty_as_zero: bool = False,
    timezone: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> FailureData:
    """Read a CSV, TSV, XLSX, XLS or ODS file, an open file, "-" (standard input) or a DataFrame.

    The table may hold counts in intervals, cumulative counts, failure times, times between
    failures, or a log with a row for each failure. The result's `reading` says how it was read.
    Where two readings are possible, an `InputError` names the cell and the option that settles it.

    - `shape`: "counts", "cumulative", "times", "gaps" or "log".
    - `time`, `cause`, `masked`, `components`: columns, by name or by number from 1.
    - `count`: the column that says how many failures a log's row stands for, or "none".
    - `period`: what a log is counted by: "hour", "day", "week", "month", "quarter", "year", or a
      width if its times are plain numbers.
    - `start`, `end`: of observation. An `end` that is a date without a time includes that day.
    - `dates`: "dmy", "mdy", "ymd", "spreadsheet", "unix" (also "-ms", "-us", "-ns"), or "none".
    - `timezone`: such as "Europe/Berlin". Times with offsets are otherwise moved to UTC.
    - `decimal`: "point" or "comma". `empty_as_zero` reads an empty count, or a dash, as none.
    - `sheet`: a name, or an index from 0. `header`: the row that names the columns, or 0 for none.
    """
    options = Options.checked(
        time=time,
        cause=cause,
        period=period,
        start=start,
        end=end,
        shape=shape,
        components=components,
        masked=masked,
        count=count,
        dates=dates,
        timezone=timezone,
        decimal=decimal,
        empty_as_zero=empty_as_zero,
    )
    table = read_table(path, sheet=sheet, header=header, delimiter=delimiter, encoding=encoding)
    with naming(table.source):
        return read_shape(Reader(with_plain_times(table, time), options))


def load_dataset(name: str) -> FailureData:
    """A table from the papers: bluegene_l, cps_simulated_masked, httpd, tomcat, tomcat5_masked."""
    files = FAILURES.by_name()
    return read_failures(files[checks.choice("dataset", name, files)])
