"""Checks the single values of a model, which TOML may give as any type."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cpsrel import _checks as checks
from cpsrel.errors import InputError
from cpsrel.tables.cells import folded, tidy

LARGEST = 1e30
"""Readings this large are how loggers write an overflow, and count as missing."""


def bounded(name: str, value: Any, lowest: float = -LARGEST, highest: float = LARGEST) -> float:
    if isinstance(value, bool):
        raise InputError(f"{name} must be a number, not {str(value).lower()}")
    number = checks.number(name, value)
    if not lowest <= number <= highest:
        span = f"at least {lowest:g}" if number < lowest else f"at most {highest:g}"
        raise InputError(f"{name} must be {span}, but is {number:.15g}")
    return number


def positive(name: str, value: Any) -> float:
    if bounded(name, value) <= 0:
        raise InputError(f"{name} must be above 0, but is {value}")
    return bounded(name, value, 1 / LARGEST)


def reciprocal(value: float) -> float:
    """Rounded so that its product with `value` reaches 1, as a perfect score must."""
    inverse = 1 / value
    return inverse if inverse * value >= 1 else math.nextafter(inverse, math.inf)


def numbers(name: str, values: Any) -> tuple[float, ...]:
    """A list of numbers, which may be infinite; a number is a list of one."""
    found = tuple(np.ravel(checks.as_floats(name, values)).tolist())
    if any(map(math.isnan, found)):
        raise InputError(f"{name} must not hold nan")
    return found


def text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not tidy(value):
        raise InputError(f"{name} must be a name, not {value!r:.60}")
    return tidy(value)


def column(name: str, value: Any) -> str | int:
    """A column's name, or its position counted from 1."""
    return value if type(value) is int and value > 0 else text(name, value)


def named(name: str, values: Any) -> dict[str, Any]:
    """A mapping whose keys differ by more than their case."""
    if not isinstance(values, Mapping):
        raise InputError(f"{name} must be a table of names and values, not {values!r:.60}")
    keys = [text(f"each key of {name}", key) for key in values]
    require_distinct(name, keys)
    return dict(zip(keys, values.values(), strict=True))


def require_distinct(name: str, names: list[str]) -> None:
    seen = set()
    for own in names:
        if folded(own) in seen:
            raise InputError(f"{name} names {own!r:.60} twice")
        seen.add(folded(own))


def settle(instance: object, **fields: Any) -> None:
    """Give a frozen dataclass its checked values."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
