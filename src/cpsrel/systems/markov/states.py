"""A chain's named states, and the choice of some of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import quoted
from cpsrel.errors import InputError
from cpsrel.tables.cells import folded, tidy
from cpsrel.tables.settings import within

MOST_STATES = 2000
FAILED = "failed"
_SUM_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class States:
    """Names that differ only in letter case or spacing are one state."""

    names: tuple[str, ...]
    _indices: dict[str, int]

    @classmethod
    def of(cls, given: Any) -> Self:
        names, indices = tuple(map(tidy, checks.names("states", given))), dict[str, int]()
        cls.require_count(len(names))
        for index, name in enumerate(names):
            if not name:
                raise InputError(f"state {index + 1} has no name")
            if indices.setdefault(folded(name), index) != index:
                raise InputError(f"two states are named {quoted(name)}")
        return cls(names, indices)

    @classmethod
    def among(cls, mentioned: Iterable[str]) -> Self:
        """In the order, and the spelling, of their first mention."""
        first: dict[str, str] = {}
        for name in dict.fromkeys(mentioned):
            first.setdefault(folded(name), name)
        return cls.of(first.values())

    @staticmethod
    def require_count(count: int) -> None:
        if not count:
            raise InputError("a chain needs at least one state")
        if count > MOST_STATES:
            raise InputError(f"{count:,} states are more than the limit of {MOST_STATES:,}")

    def index(self, name: Any) -> int:
        if (index := self._indices.get(folded(str(name)))) is None:
            raise checks.unknown("state", name, self.names)
        return index

    def chosen(self, mask: NDArray[np.bool_]) -> tuple[str, ...]:
        return tuple(self.names[index] for index in np.flatnonzero(mask))

    def failed(self, given: Any) -> NDArray[np.bool_]:
        if given is None and FAILED not in self._indices:
            raise InputError(
                f"no state is named {FAILED!r}, so say which are failed, as "
                f'failed = ["{self.names[-1]:.60}"]'
            )
        given = FAILED if given is None else given
        mask = np.zeros(len(self.names), bool)
        with within("failed"):
            if isinstance(given, Mapping):
                raise InputError(f"a list of states is needed, not {given!r:.60}")
            several = isinstance(given, Iterable) and not isinstance(given, str)
            mask[[self.index(name) for name in (given if several else [given])]] = True
        return mask

    def distribution(self, given: Any) -> Floats:
        """From a state, from chances by name, or from a chance for each state in order."""
        chances = np.zeros(len(self.names))
        with within("initial"):
            if hasattr(given, "items"):
                named = [(self.index(name), name, chance) for name, chance in given.items()]
                if len({index for index, _, _ in named}) < len(named):
                    raise InputError("a state is named twice")
                for index, name, chance in named:
                    chances[index] = checks.number(f"the chance of {quoted(str(name))}", chance)
            elif isinstance(given, Iterable) and not isinstance(given, str):
                chances = self._in_order(list(given))
            else:
                chances[0 if given is None else self.index(given)] = 1
            checks.require_not_negative(
                chances, lambda at: f"the chance of {quoted(self.names[at[0]])}"
            )
            if abs(chances.sum() - 1) > _SUM_TOLERANCE * (1 + _SUM_TOLERANCE):
                raise InputError(f"the chances must sum to 1, but sum to {chances.sum():.15g}")
        return np.asarray(chances / chances.sum())

    def _in_order(self, given: list[Any]) -> Floats:
        if len(given) == 1 and isinstance(given[0], str):
            return np.asarray(np.arange(len(self.names)) == self.index(given[0]), np.float64)
        chances = checks.finite("chances", given)
        if chances.shape != (len(self.names),):
            raise InputError(f"a chance is needed for each of the {len(self.names)} states")
        return chances
