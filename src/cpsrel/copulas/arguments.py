"""Checks of the arguments that copulas take."""

import numpy as np
from numpy.typing import ArrayLike

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel.copulas.families import FAMILIES
from cpsrel.errors import InputError

FEWEST_SAMPLES = 5


def within(name: str, values: ArrayLike, lowest: float, highest: float, rule: str) -> Floats:
    array = checks.as_floats(name, values)
    if array.size and not lowest <= array.min() <= array.max() <= highest:
        inside = (array >= lowest) & (array <= highest)
        checks.refuse(~inside, array, checks.element_of(name), rule)
    return array


def unit(name: str, values: ArrayLike) -> Floats:
    return within(name, values, 0, 1, "must lie between 0 and 1")


def ordered(name: str, values: ArrayLike) -> Floats:
    """Numbers that can be ranked, infinities among them."""
    return within(name, values, -np.inf, np.inf, "must be a number")


def thetas_of(family: str, name: str, values: ArrayLike) -> Floats:
    lowest = FAMILIES[family].LOWEST
    rule = f"must be at least {lowest:g} for {family}" if lowest > -np.inf else "must be a number"
    return within(name, values, lowest, np.inf, rule)


def require_broadcast(**arrays: Floats) -> None:
    try:
        np.broadcast(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"these shapes do not broadcast together: {shapes}") from None


def require_paired(names: str, first: Floats, second: Floats, fewest: int) -> None:
    if first.ndim != 1 or first.shape != second.shape:
        raise InputError(
            f"{names} must be one-dimensional and equally long, but have shapes {first.shape} "
            f"and {second.shape}"
        )
    require_samples(names, len(first), fewest)


def require_samples(names: str, samples: int, fewest: int) -> None:
    if samples < fewest:
        raise InputError(f"too few samples: {names} must have at least {fewest}, not {samples}")
