"""Failure data from a file, or from the papers' tables that come with the package."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from cpsrel import _checks as checks
from cpsrel.errors import InputError
from cpsrel.growth import data as building
from cpsrel.growth.data import MASKED_NAMES, FailureData
from cpsrel.tables.delimited import read_csv
from cpsrel.tables.table import Table

_CUMULATIVE = re.compile(r"^cum(?![a-z])|cumul|^cfc$", re.I)
_FAILURE_TIMES = re.compile(r"(failure[ _]?)?times?|ft", re.I)
_TIME = re.compile(r"t|(time|hour|day|week|month|quarter|year)s?", re.I)
_TOTAL = re.compile(r"total|sum|all", re.I)


def read_failures(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    start: float | None = None,
    end: float | None = None,
) -> FailureData:
    """Read a CSV file of failures. Its header decides how:

    - the end of each interval, then a column of counts for each component, and optionally one named
      "masked", "unknown" or "undetermined";
    - the end of each interval, then one column with "cumulative" in its name;
    - one column, "time", with the time of each failure. `end` is then the end of observation.

    `time` names the column of times, if that is not the first.
    """
    return failures_in(read_csv(path), time, start, end)


def load_dataset(name: str) -> FailureData:
    """A table from the papers: bluegene_l, cps_simulated_masked, httpd, tomcat, tomcat5_masked."""
    files = dataset_files()
    return read_failures(files[checks.choice("dataset", name, files)])


def dataset_files() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel carries the tables inside the package, and a checkout at its top.
    folder = package / "data" if (package / "data").is_dir() else package.parents[1] / "data"
    return {path.stem: path for path in sorted(folder.glob("*.csv"))}


def failures_in(
    table: Table, time: str | None, start: float | None, end: float | None
) -> FailureData:
    try:
        return FailureData(**_fields(table, time, start, end))
    except InputError as error:
        if str(error).startswith(table.source):
            raise
        raise InputError(f"{table.source}: {error}") from None


def _fields(
    table: Table, time: str | None, start: float | None, end: float | None
) -> dict[str, Any]:
    names, values = table.columns, table.values
    clock = _time_column(names, time)
    others = [column for column in range(len(names)) if column != clock]
    masked = [column for column in others if names[column].casefold() in MASKED_NAMES]
    known = [column for column in others if column not in masked]
    columns = {"time": [clock], "times": [clock], "masked": masked}

    def places(argument: str) -> checks.Place:
        own = columns.get(argument, known)
        return lambda index: table.place(index[0], own[index[1] if len(index) > 1 else 0])

    if not others:
        if time is None and not _FAILURE_TIMES.fullmatch(names[clock]):
            raise InputError(
                f"the only column is {names[clock]!r:.60}. Counts need a column of times before "
                "them, and a column of failure times must be named 'time'"
            )
        return building.timed(values[:, clock], start, end, places)
    if end is not None:
        raise InputError("end applies to failure times; counts end with their last interval")
    if len(masked) > 1:
        raise InputError(f"both {names[masked[0]]!r} and {names[masked[1]]!r} hold masked failures")
    if not known:
        raise InputError("every failure is masked: there is no column of counts for a component")
    if cumulative := [names[column] for column in known if _CUMULATIVE.search(names[column])]:
        if len(others) > 1:
            raise InputError(
                f"column {cumulative[0]!r:.60} is cumulative, so it must be the only one beside "
                "the times; give components as counts in each interval"
            )
        return building.accumulated(values[:, clock], values[:, known[0]], start, places)

    if len(known) > 1 and (totals := [names[c] for c in known if _TOTAL.fullmatch(names[c])]):
        raise InputError(f"column {totals[0]!r} would be counted as a component; remove it")
    counts, components = values[:, known], [names[column] for column in known]
    hidden = values[:, masked[0]] if masked else None
    fields = building.counted(values[:, clock], counts, hidden, components, start, places)
    steps = np.diff(counts, axis=0)
    if len(steps) >= 4 and (steps >= 0).all() and steps.any():
        fields["notes"] += (
            "The counts never fall. They were read as failures in each interval; if they are "
            "running totals, give one column with 'cumulative' in its name.",
        )
    return fields


def _time_column(names: tuple[str, ...], time: str | None) -> int:
    if time is not None:
        return names.index(checks.choice("time column", time, names))
    later = [name for name in names[1:] if _TIME.fullmatch(name)]
    if later:
        raise InputError(
            f"times are read from the first column, {names[0]!r:.60}, but {later[0]!r} looks like "
            "times too; say which holds them (--time), and remove any column that is not counts"
        )
    return 0
