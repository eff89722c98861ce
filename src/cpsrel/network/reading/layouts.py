"""Tells rows of time, path and delay from a column for each path."""

from dataclasses import dataclass

from cpsrel._text import listing
from cpsrel.errors import InputError
from cpsrel.network.names import matches
from cpsrel.network.reading import headers
from cpsrel.network.reading.cells import holds_delays
from cpsrel.network.reading.reader import Reader
from cpsrel.network.reading.times import is_time, time_columns
from cpsrel.tables.table import Column, are_empty


@dataclass(frozen=True, eq=False)
class RowsLayout:
    times: list[Column]
    path: Column
    delay: Column
    unit: Column | None


def find_rows_layout(
    reader: Reader, time: str | int | None, path: str | int | None, delay: str | int | None
) -> RowsLayout | None:
    """The columns of a table that has a row for each packet. None for any other table."""
    table = reader.table
    options = {"time": time, "path": path, "delay": delay}
    given = {k: table.find(f"{k} column", v) for k, v in options.items() if v is not None}
    if len(set(given.values())) < len(given):
        raise InputError("--time, --path-column and --delay must name different columns")
    told = "path" in given or "delay" in given
    if not told and reader.wanted and all(matches(reader.wanted, [c.name for c in table.columns])):
        return None
    free = [column for column in table.columns if column not in given.values()]
    paths = given.get("path") or _path_column(reader, free)
    if paths is None:
        if told:
            raise InputError("no column plainly holds the paths' names; name it with --path-column")
        return None

    free = [column for column in free if column is not paths]
    times = time_columns(reader, free, time)
    numeric = [c for c in free if c not in times and holds_delays(c, reader.marks)]
    measured = [column for column in numeric if not is_time(column)]
    if not times and not table.has_header and len(measured) == 2:
        times = [measured.pop(0)]
    named = [column for column in measured if headers.names_delays(column.name)]
    choices = [given["delay"]] if "delay" in given else named or measured
    if not told and not _is_rows(reader, paths, times, choices):
        return None
    if len(choices) != 1:
        among = f" among {listing(column.label for column in choices)}" if choices else ""
        raise InputError(
            f"{paths.label} seems to name each row's path, but no column{among} is plainly the "
            "delay; name it with --delay"
        )
    unit = next((column for column in free if headers.names_units(column.name)), None)
    return RowsLayout(times, paths, choices[0], unit)


def _path_column(reader: Reader, columns: list[Column]) -> Column | None:
    """The one with the paths that are asked for, or with a name such as "path", or with words."""
    worded = [c for c in columns if not is_time(c) and not holds_delays(c, reader.marks)]
    worded = [c for c in worded if not headers.names_remarks(c.name) and _repeats(c)]
    named = [c for c in columns if headers.names_paths(c.name) and (c in worded or _has_ids(c))]
    named.sort(key=lambda column: "path" not in column.name.lower())
    holding = [column for column in named + worded if _holds_wanted(reader, column)]
    return next(iter(holding + named + worded), None)


def _holds_wanted(reader: Reader, column: Column) -> bool:
    return bool(reader.wanted and any(matches(reader.wanted, column.packed.distinct()[1])))


def _repeats(column: Column) -> bool:
    filled = are_empty(column.cells).mean() < 0.5
    return bool(filled and 2 * len(column.packed.distinct()[1]) <= len(column.cells))


def _has_ids(column: Column) -> bool:
    """A column "sensor" may hold the numbers of sensors, or one sensor's delays."""
    return all(map(str.isdigit, column.sample)) and _repeats(column)


def _is_rows(reader: Reader, paths: Column, times: list[Column], delays: list[Column]) -> bool:
    """A table of columns may have words too, in a column that says how each sample was taken."""
    repeated = bool(times) and _repeats_often(times[-1])
    plain = len(delays) == 1 and headers.names_delays(delays[0].name)
    if _holds_wanted(reader, paths):
        return True
    if holds_delays(paths, reader.marks):
        return plain or (repeated and len(delays) == 1)
    several = len(paths.packed.distinct()[1]) > 1
    if headers.names_paths(paths.name):
        return several or plain
    return several and (repeated or len(delays) == 1)


def _repeats_often(times: Column) -> bool:
    return len(times.packed.distinct()[1]) < 0.75 * len(times.cells)
