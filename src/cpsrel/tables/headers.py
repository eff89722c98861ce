"""The words of a header, and the column that a user means by a name or a number."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

from cpsrel import _checks as checks
from cpsrel._text import listing, quoted
from cpsrel.errors import InputError
from cpsrel.tables.cells import folded

_LAST_BRACKETS = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")


def spaced(header: str) -> str:
    """In lower case, with "startTime" as two words."""
    return folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", header))


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", spaced(header))


def main_words(header: str) -> frozenset[str]:
    """Without what follows in brackets, which is a unit or a remark. Here "#" is a word."""
    return frozenset(re.findall(r"[^\W_]+|#", spaced(re.sub(r"(?<=.)[(\[].*[)\]]", " ", header))))


def is_none(column: Any) -> bool:
    """Whether the user says that there is no such column."""
    return isinstance(column, str) and folded(column) == "none"


class Finder:
    """Ignores case. Failing that, it ignores a unit in brackets, and underscores for spaces."""

    def __init__(self, names: Sequence[str], positions: Sequence[int] | None = None) -> None:
        self.names = names
        self._positions = positions or range(1, len(names) + 1)

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for index, name in enumerate(self.names):
            found[name].append(index)
        return dict(found)

    @cached_property
    def _by_spelling(self) -> dict[tuple[bool, str], list[int]]:
        found = defaultdict(list)
        for index, name in enumerate(map(folded, self.names)):
            found[True, name].append(index)
            for loose in {name, _LAST_BRACKETS.sub("", name)}:
                found[False, loose.replace("_", " ")].append(index)
        return dict(found)

    @cached_property
    def _by_number(self) -> dict[str, list[int]]:
        return {str(position): [index] for index, position in enumerate(self._positions)}

    def find_all(self, what: str, column: Any, *, typed: bool = False) -> list[int]:
        """By a name, or a number from 1. What was `typed` as an option may be a number as text."""
        key, numbered = folded(str(column)), isinstance(column, Integral)
        named = self._by_spelling.get((True, key))
        named = named or self._by_spelling.get((False, key.replace("_", " ")))
        counted = self._by_number.get(key) if numbered or typed else None
        if numbered and named and counted and named != counted:
            raise InputError(
                f"the {what} {key} could be a name or a number; give a name, in quotation marks"
            )
        if found := named or counted:
            return found
        pairs = zip(self.names, self._positions, strict=True)
        raise checks.unknown(what, column, dict.fromkeys(name or str(own) for name, own in pairs))

    def find(self, what: str, column: Any, *, typed: bool = False) -> int:
        exact = self._by_name.get(column, []) if isinstance(column, str) else []
        found = exact if len(exact) == 1 else self.find_all(what, column, typed=typed)
        if len(found) > 1:
            places = listing(str(self._positions[index]) for index in found)
            raise InputError(
                f"columns {places} are all named {quoted(str(column))}; rename all but one, or "
                f"give the {what} by its number"
            )
        return found[0]
