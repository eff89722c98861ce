"""Checks the single values of a description, which TOML may give as any type."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cpsrel import _checks as checks
from cpsrel.errors import InputError
from cpsrel.tables.cells import folded, tidy

_LARGEST = 1e30


def number(name: str, value: Any) -> float:
    if isinstance(value, bool | str | Mapping):
        raise InputError(f"{name} must be a number, not {shown(value)}")
    # Adding zero turns -0.0, which would be spelt differently, into 0.0.
    return checks.number(name, value) + 0.0


def bounded(name: str, value: Any, lowest: float = -_LARGEST, highest: float = _LARGEST) -> float:
    if not lowest <= (found := number(name, value)) <= highest:
        span = f"at least {lowest:g}" if found < lowest else f"at most {highest:g}"
        raise InputError(f"{name} must be {span}, but is {found:.15g}")
    return found


def positive(name: str, value: Any) -> float:
    if (found := number(name, value)) <= 0:
        raise InputError(f"{name} must be positive, but is {found:.15g}")
    return bounded(name, found, 1 / _LARGEST)


def whole(name: str, value: Any, lowest: int, highest: int) -> int:
    """TOML reads 1e6 as a float."""
    if isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {shown(value)}")
    exact = int(value) if isinstance(value, float) and value.is_integer() else value
    return checks.whole_number(name, exact, lowest, highest)


def numbers(name: str, values: Any) -> tuple[float, ...]:
    """A list of numbers, which may be infinite; a number is a list of one."""
    found = checks.as_floats(name, values)
    if np.isnan(found).any():
        raise InputError(f"{name} must not hold nan")
    if found.ndim > 1:
        raise InputError(f"{name} must be a list of numbers, not {shown(values)}")
    return tuple(found.ravel().tolist())


def several(name: str, value: Any) -> list[Any]:
    """One value, or a list of them."""
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not values:
        raise InputError(f"{name} is an empty list")
    return values


def text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not tidy(value):
        raise InputError(f"{name} must be text in quotation marks, not {shown(value)}")
    return value


def label(name: str, value: Any) -> str:
    """Text that names something, without the differences that cannot be seen."""
    return tidy(text(name, value))


def column(name: str, value: Any) -> str | int:
    """A column's name, or its position counted from 1."""
    return value if type(value) is int and value > 0 else label(name, value)


def named(name: str, values: Any) -> dict[str, Any]:
    """A mapping whose keys differ by more than their case."""
    if not isinstance(values, Mapping):
        raise InputError(f"{name} must be a table of names and values, not {shown(values)}")
    keys = [label(f"each key of {name}", key) for key in values]
    require_distinct(name, keys)
    return dict(zip(keys, values.values(), strict=True))


def require_distinct(name: str, names: Iterable[str]) -> None:
    seen = set()
    for own in names:
        if folded(own) in seen:
            raise InputError(f"{name} names {shown(own)} twice")
        seen.add(folded(own))


def shown(value: Any) -> str:
    """For a message, with truth values as TOML spells them."""
    return str(value).lower() if isinstance(value, bool) else f"{value!r:.60}"


def settle(instance: object, **fields: Any) -> None:
    """Give a frozen dataclass its checked values."""
    vars(instance).update(fields)
