"""Gathers a node's table of probabilities, a row for each combination of its parents' states."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import counting, listing, quoted
from cpsrel.errors import InputError
from cpsrel.systems.bayes.names import Names, as_mapping
from cpsrel.tables.settings import within

TOLERANCE = 0.001
"""How far from one a row of rounded figures may sum, as three of 0.333 do."""
MOST_PARENTS = 30
MOST_ENTRIES = 10_000_000
"""In all the tables of a model."""
_NOISE = 1e-12


def chance(what: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{what} must be a number, not {value!r:.60}")
    if value != value or not 0 <= value <= 1:  # type: ignore[operator]
        raise InputError(f"{what} must lie from 0 to 1, but is {value!s:.60}")
    return float(value)


def in_order(values: Any, states: Names) -> list[float]:
    """A probability for each state, from a list in their order or a table by their names."""
    values = as_mapping(values)
    if isinstance(values, Mapping):
        by_index = {states.find(key): value for key, value in values.items()}
        if len(by_index) < len(values):
            raise InputError(f"one {states.what} is given twice, in different spellings")
        if missing := [name for index, name in enumerate(states.all) if index not in by_index]:
            raise InputError(f"the probability of {quoted(missing[0])} is missing")
        values = [by_index[index] for index in range(len(states))]
    values = values.tolist() if isinstance(values, np.ndarray) else values
    if not isinstance(values, list | tuple) or len(values) != len(states):
        found = len(values) if isinstance(values, list | tuple) else f"{values!r:.60}"
        raise InputError(
            f"a probability is needed for each of {listing(states.all)}: "
            f"{counting(len(states), 'number')}, not {found}"
        )
    pairs = zip(states.all, values, strict=True)
    return [chance(f"the probability of {quoted(name)}", value) for name, value in pairs]


def sums_to_one(total: Any) -> Any:
    return abs(total - 1) <= TOLERANCE + _NOISE


def distribution(values: Any, states: Names) -> list[float]:
    row = in_order(values, states)
    if not sums_to_one(total := math.fsum(row)):
        raise InputError(
            f"the probabilities must sum to 1, within {TOLERANCE:g}, but sum to {total:.12g}"
        )
    return row


class Ledger:
    """What the tables of one model share: a limit of size, and a note of those rescaled."""

    def __init__(self) -> None:
        self._entries = 0
        self._rescaled: dict[str, float] = {}

    def reserve(self, entries: int) -> None:
        self._entries += entries
        if self._entries > MOST_ENTRIES:
            raise InputError(
                f"the tables would hold more than the limit of {MOST_ENTRIES:,} probabilities"
            )

    def rescaled(self, name: str, table: Floats) -> Floats:
        totals = table.sum(axis=-1, keepdims=True)
        if (gap := float(np.abs(totals - 1).max())) > _NOISE:
            self._rescaled[name] = gap
        return checks.frozen(table / totals)

    @property
    def notes(self) -> tuple[str, ...]:
        if not self._rescaled:
            return ()
        return (
            f"Probabilities that missed a sum of 1 by up to {max(self._rescaled.values()):.2g} "
            f"were taken as rounded, and rescaled, in: {listing(map(quoted, self._rescaled))}.",
        )


class Rows:
    """A table being filled. It has an axis for each parent, and last one for the node."""

    def __init__(
        self, name: str, states: Names, parents: Sequence[tuple[str, Names]], ledger: Ledger
    ) -> None:
        names = Names("parent", (parent for parent, _ in parents))
        if len(names) > MOST_PARENTS:
            raise InputError(f"there are more than the limit of {MOST_PARENTS} parents")
        self.states, self.parents = states, parents
        self.shape = (*(len(own) for _, own in parents), len(states))
        ledger.reserve(math.prod(self.shape))
        self._name, self._ledger = name, ledger
        self._table = np.zeros(self.shape)
        self._given = np.zeros(self.shape[:-1], bool)
        self._default: list[float] | None = None

    def add(self, key: Sequence[Any], values: Any) -> None:
        """The row for these states of the parents."""
        if len(key) != len(self.parents):
            order = listing(name for name, _ in self.parents) or "there are none"
            raise InputError(
                f"the row for ({listing(map(str, key))}) must name one state for each parent "
                f"({order})"
            )
        index = []
        for (name, states), state in zip(self.parents, key, strict=True):
            with within(f"parent {quoted(name)}"):
                index.append(states.find(state))
        self._put(tuple(index), values)

    def add_all(self, table: Floats) -> None:
        """Every row, from an array of the table's shape."""
        with np.errstate(all="ignore"):
            sound = ((table >= 0) & (table <= 1)).all(axis=-1) & sums_to_one(table.sum(axis=-1))
        for index in np.argwhere(~sound | self._given)[:1]:
            self._put(tuple(index), table[tuple(index)])
        self._table[...], self._given[...] = table, True

    def add_default(self, values: Any) -> None:
        if self._default is not None:
            raise InputError("the default row is given twice")
        with within("the default row"):
            self._default = distribution(values, self.states)

    def table(self) -> Floats:
        if self._default is not None:
            self._table[~self._given] = self._default
        elif missing := np.count_nonzero(~self._given):
            first = np.unravel_index(np.argmin(self._given), self._given.shape)
            others = f", and {missing - 1:,} more" if missing > 1 else ""
            raise InputError(f"{self._row(first)} is missing{others}")
        return self._ledger.rescaled(self._name, self._table)

    def _put(self, index: tuple[Any, ...], values: Any) -> None:
        if self._given[index]:
            raise InputError(f"{self._row(index)} is given twice")
        try:
            self._table[index] = distribution(values, self.states)
        except InputError as error:
            raise InputError(f"{self._row(index)}: {error}") if index else error from None
        self._given[index] = True

    def _row(self, index: tuple[Any, ...]) -> str:
        pairs = zip(self.parents, index, strict=True)
        states = ", ".join(f"{name} = {own.all[state]}" for (name, own), state in pairs)
        return f"the row for {states}" if states else "the row of probabilities"
