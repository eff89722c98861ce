"""An engineer's own deadlines, spread over the paths."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import listing, quoted
from cpsrel.errors import InputError
from cpsrel.network.parts import Family, Part
from cpsrel.network.thresholds import MOST_THRESHOLDS

DEFAULT = "default"


def checked_deadlines(given: Any, paths: Sequence[str], parts: Sequence[Part]) -> Floats | None:
    """A row a threshold, and a column a path.

    A path takes its own deadline, or that of the nearest part around it that has one.
    """
    if given is None:
        return None
    if not isinstance(given, Mapping):
        return np.tile(_levels("deadlines", given)[:, None], len(paths))
    names = [DEFAULT, *paths, *(part.name for part in parts)]
    known = {name.casefold() for name in names}
    own = {}
    for key, value in given.items():
        if (name := str(key).strip().casefold()) not in known:
            raise checks.unknown("name in deadlines", key, names)
        own[name] = _levels(f"deadlines[{quoted(str(key))}]", value)
    if len(counts := {len(levels) for levels in own.values()} - {1}) > 1:
        raise InputError(f"the lists in deadlines must be equally long, not {sorted(counts)}")

    offers = _offers(own, parts)
    if missing := [path for path in paths if not offers[path.casefold()]]:
        raise InputError(f"deadlines has none for {listing(map(quoted, missing))}; add a default")
    columns = []
    for path in paths:
        first, *others = sorted(offers[path.casefold()])
        if rivals := [name for name in others if (own[name] != own[first]).any()]:
            raise InputError(
                f"{quoted(path)} has one deadline from {quoted(first)} and another from "
                f"{quoted(rivals[0])}; give it its own"
            )
        columns.append(own[first])
    return np.column_stack(np.broadcast_arrays(*columns))


def _offers(own: Mapping[str, Floats], parts: Sequence[Part]) -> dict[str, set[str]]:
    """For each path, the keys that reach it, by every way down from the system."""
    reaching: dict[str, set[str]] = {parts[-1].name: {DEFAULT} & own.keys()}
    offers: dict[str, set[str]] = {}
    for part in reversed(parts):
        keys = {part.name.casefold()} & own.keys() or reaching[part.name]
        if isinstance(part, Family):
            for path in map(str.casefold, part.paths):
                offers.setdefault(path, set()).update({path} & own.keys() or keys)
        else:
            for member in part.parts:
                reaching.setdefault(member.name, set()).update(keys)
    return {path: keys - {DEFAULT} or keys for path, keys in offers.items()}


def _levels(name: str, value: Any) -> Floats:
    levels = checks.finite(name, value)
    if isinstance(value, bool) or levels.ndim > 1 or not 1 <= levels.size <= MOST_THRESHOLDS:
        raise InputError(f"{name} must be a number, or a list of up to {MOST_THRESHOLDS}")
    checks.require_not_negative(levels, checks.element_of(name))
    return np.atleast_1d(levels)
