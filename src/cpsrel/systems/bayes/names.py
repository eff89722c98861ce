"""Matches what users type to the names of nodes and states."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from cpsrel import _checks as checks
from cpsrel._text import listing, quoted
from cpsrel.errors import InputError
from cpsrel.tables.cells import as_text, folded

# Other numbers stay as spelt: 1.10 may be a version, and 1.000 a thousand.
_WHOLE = re.compile(r"-?\d{1,15}[.,]00?|-?\d([.,]\d{1,15})?e\+(0\d|1[0-4])", re.ASCII)
_TRUTHS = {"true": ("yes", "on", "1"), "false": ("no", "off", "0")}


def name_of(what: str, value: Any) -> str:
    """Text, a truth value or a number, as a name."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, str | Real) and (text := as_text(value)):
        return str(text)
    raise InputError(f"a {what} must be a name, true, false or a number, not {value!r:.60}")


def spelling(name: str) -> str:
    """What "High" and "high" have in common, or "2.0" and "2"."""
    key = folded(name)
    if _WHOLE.fullmatch(key) and (number := float(key.replace(",", "."))).is_integer():
        return str(int(number))
    return key


def several(values: Any) -> list[Any]:
    """One name or many, as a list."""
    many = isinstance(values, Iterable) and not isinstance(values, str)
    return list(values) if many else [values]


def as_mapping(value: Any) -> Any:
    """A pandas Series as its pairs, since its order means nothing; anything else as it is."""
    if isinstance(value, Mapping) or not hasattr(value, "items") or np.ndim(value) != 1:
        return value
    if len(pairs := dict(value.items())) < len(value):
        raise InputError("the labels of a Series must not repeat")
    return pairs


class Names:
    """Distinct names. One is found as it is spelt, or else in any case if only one fits."""

    def __init__(self, what: str, values: Iterable[Any]) -> None:
        self.what = what
        self.all = tuple(name_of(what, value) for value in values)
        self._exact: dict[str, int] = {}
        for index, name in enumerate(self.all):
            if self._exact.setdefault(name, index) != index:
                raise InputError(f"the {what} {quoted(name)} is given twice")

    def __len__(self) -> int:
        return len(self.all)

    def find(self, value: Any) -> int:
        name = name_of(self.what, value)
        if name in self._exact:
            return self._exact[name]
        found = self._by_spelling.get(spelling(name)) or self._by_truth(spelling(name))
        if not found:
            raise checks.unknown(self.what, name, self.all)
        if len(found) > 1:
            rivals = listing(quoted(self.all[index]) for index in found)
            raise InputError(f"the {self.what} {quoted(name)} could be any of {rivals}; say which")
        return found[0]

    @cached_property
    def _by_spelling(self) -> dict[str, list[int]]:
        groups = defaultdict(list)
        for index, name in enumerate(self.all):
            groups[spelling(name)].append(index)
        return dict(groups)

    def _by_truth(self, key: str) -> list[int]:
        # The 1 of states 1, 2 and 3 is not a truth value.
        binary = self._by_spelling.keys() <= {"0", "1"}
        words = [word for word in _TRUTHS.get(key, ()) if binary or not word.isdigit()]
        return [index for word in words for index in self._by_spelling.get(word, [])]
