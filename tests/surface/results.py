"""What results hold: the columns of their tables, and the attributes of their inner objects."""

import enum
import inspect
from collections.abc import Mapping

import pandas as pd

from tests.surface.names import exported, members


def reachable(results):
    """Each table, and each object of the library, by the path to it. A class comes once."""
    homes = {own: name for name, own in exported().items() if inspect.isclass(own)}
    found, seen = {}, set()

    def visit(path, value):
        cls = type(value)
        if isinstance(value, pd.DataFrame | pd.Series):
            found[path] = value
        elif _is_object(value):
            if cls not in seen:
                seen.add(cls)
                found[path := homes.get(cls, path)] = value
                for member in members(cls):
                    visit(f"{path}.{member}", getattr(value, member))
        elif isinstance(value, Mapping | tuple):
            # A study's tables differ by its kind, and have samples of their own.
            for item in value.values() if isinstance(value, Mapping) else value:
                if _is_object(item):
                    visit(f"{path}[]", item)

    for path, value in results.items():
        visit(path, value)
    return found


def lines(results):
    named = exported()
    for path, value in reachable(results).items():
        if isinstance(value, pd.DataFrame | pd.Series):
            yield f"{path} gives {_layout(value)}"
        elif path not in named:
            yield f"{path} has: {', '.join(members(type(value)))}"


def _is_object(value):
    own = type(value).__module__.startswith("cpsrel")
    return own and not isinstance(value, dict | enum.Enum)


def _layout(table):
    index = " and ".join(name or "position" for name in table.index.names)
    if isinstance(table, pd.Series):
        return f"a Series by {index}"
    attrs = f"; attrs: {', '.join(sorted(table.attrs))}" if table.attrs else ""
    return f"rows by {index}: {', '.join(table.columns)}{attrs}"
