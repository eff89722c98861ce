"""Tells running totals from counts in intervals: by the header, or else by asking."""

from collections.abc import Mapping

import numpy as np

from cpsrel._checks import Floats
from cpsrel._text import listing
from cpsrel.errors import InputError
from cpsrel.growth.reading import headers
from cpsrel.tables.table import Column

_ADVICE = "give --shape counts, or else --shape cumulative"


def are_cumulative(series: Mapping[Column, Floats], shape: str | None) -> bool:
    if shape:
        return shape == "cumulative"
    marked = [column for column in series if headers.is_cumulative(column.name)]
    if plain := [column for column in series if column not in marked and series[column].any()]:
        if marked:
            raise InputError(
                f"{marked[0].label} is cumulative, but {plain[0].label} is not marked so; choose "
                "columns of one kind with --components, or give --shape cumulative if all are"
            )
        if not any(headers.is_per_interval(column.name) for column in plain):
            require_no_running_totals({column.label: series[column] for column in plain}, _ADVICE)
    return bool(marked)


def require_no_running_totals(series: Mapping[str, Floats], advice: str) -> None:
    """Ask if the values could be running totals, even ones with a slip or a correction."""
    steps = {name: np.diff(values) for name, values in series.items()}
    rises = {name: int((own > 0).sum()) for name, own in steps.items()}
    falls = {name: int((own < 0).sum()) for name, own in steps.items()}
    suspects = [name for name in steps if rises[name] >= 6 and 6 * falls[name] <= rises[name]]
    if not any(falls.values()) and len(next(iter(steps.values()))) > 1:
        suspects = [name for name in steps if rises[name]]
    if suspects:
        seldom = "hardly ever" if any(falls[name] for name in suspects) else "never"
        raise InputError(
            f"the values of {listing(suspects)} {seldom} fall, so they could be running totals, "
            f"but the header does not say so. If they are the failures in each interval, {advice}"
        )
