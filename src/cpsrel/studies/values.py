"""Checks the values of a description, and gives each one spelling."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cpsrel import _checks as checks
from cpsrel.errors import InputError
from cpsrel.tables.settings import table, within


def several(name: str, value: Any) -> list[Any]:
    """One value, or a list of them."""
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not values:
        raise InputError(f"{name} is an empty list")
    return values


def number(name: str, value: Any) -> float:
    if isinstance(value, bool | str | Mapping):
        raise InputError(f"{name} must be a plain number, not {value!r:.60}")
    # Adding zero turns -0.0, which would be spelt differently, into 0.0.
    return checks.number(name, value) + 0.0


def positive(name: str, value: Any) -> float:
    if (found := number(name, value)) <= 0:
        raise InputError(f"{name} must be positive, but is {found:g}")
    return found


def whole(name: str, value: Any, lowest: int, highest: int) -> int:
    """TOML reads 1e6 as a float."""
    if isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {str(value).lower()}")
    exact = int(value) if isinstance(value, float) and value.is_integer() else value
    return checks.whole_number(name, exact, lowest, highest)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be text in quotation marks, not {value!r:.60}")
    return value


def require_distinct(name: str, values: list[Any]) -> None:
    for place, value in enumerate(values):
        if value in values[:place]:
            raise InputError(f"{name} lists {value!r:.60} twice")


def bandwidths(value: Any, most: int) -> list[float]:
    """A list, or a table of `low`, `high` and `count` for geometric spacing."""
    if isinstance(value, dict):
        with within("bandwidths"):
            table(value, (), ("low", "high", "count"))
            ends = [positive(end, value[end]) for end in ("low", "high")]
            grid = np.geomspace(ends[0], ends[1], whole("count", value["count"], 2, most))
        # The last digits of a power differ between machines, and a study must not.
        return sorted({float(f"{width:.12g}") for width in grid})
    if len(listed := several("bandwidths", value)) > most:
        raise InputError(f"bandwidths lists more than the limit of {most:,}")
    return sorted({positive("a bandwidth", width) for width in listed})
