"""Reads draws of the events' probabilities."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import quoted
from cpsrel.errors import InputError


def as_draws(draws: Any, events: tuple[str, ...], own: Callable[[list[str]], Floats]) -> Floats:
    """A row a draw and a column an event. `own` gives the chances of events that are not drawn."""
    if isinstance(draws, Mapping) or hasattr(draws, "columns"):
        table = _by_name(draws, events, own)
    else:
        table = checks.as_floats("draws", draws)
    if table.ndim != 2 or table.shape[1] != len(events):
        raise InputError(
            f"draws must have a row for each draw and a column for each of the {len(events)} "
            f"components, but has shape {table.shape}"
        )
    if not (table.min(initial=0) >= 0 and table.max(initial=0) <= 1):
        outside = ~((table >= 0) & (table <= 1))
        rule = "must lie from 0 to 1"
        checks.refuse(outside, table, lambda at: f"draw {at[0]} of {quoted(events[at[1]])}", rule)
    return table


def _by_name(draws: Any, events: tuple[str, ...], own: Callable[[list[str]], Floats]) -> Floats:
    known, columns = set(events), {}
    for name, values in draws.items():
        if name not in known:
            raise checks.unknown("component", name, events)
        if name in columns:
            raise InputError(f"draws has two columns named {quoted(name)}")
        columns[name] = checks.as_floats(f"draws[{quoted(name)}]", values)
    shapes = {values.shape for values in columns.values()} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        raise InputError(f"the draws must be equally long rows, but have shapes {sorted(shapes)}")
    others = [name for name in events if name not in columns]
    columns |= dict(zip(others, own(others), strict=True))
    table = np.empty((shapes.pop()[0] if shapes else 1, len(events)))
    for column, name in enumerate(events):
        table[:, column] = columns[name]
    return table
