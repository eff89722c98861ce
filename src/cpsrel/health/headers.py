"""Finds columns by their names."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from cpsrel import _checks as checks
from cpsrel._text import listing, quoted
from cpsrel.errors import InputError
from cpsrel.systems.units import unit_in, words
from cpsrel.tables.cells import folded

DATE_WORDS = {"date", "datetime", "timestamp", "datum", "zeitstempel", "日期", "时间戳"}
_TIME_WORDS = DATE_WORDS | {"t", "ts", "time", "times", "elapsed", "epoch", "zeit", "时间"}
_TIME_WORDS |= {"hour", "hours", "day", "days", "minute", "minutes", "second", "seconds"}
_QUALIFIERS = {"in", "of", "utc", "unix", "local", "sample", "operating", "stamp"}
_BRACKETED = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")


def names_time(header: str) -> bool:
    """True of "Time (s)", and false of "scan time"."""
    own = set(words(header)) - _QUALIFIERS
    return bool(own & _TIME_WORDS) and all(word in _TIME_WORDS or unit_in(word) for word in own)


def is_none(column: str | int | None) -> bool:
    return isinstance(column, str) and column.casefold() == "none"


class Finder:
    """Ignores case. Failing that, it ignores a unit in brackets, and underscores for spaces."""

    def __init__(self, names: Sequence[str], positions: Sequence[int] | None = None) -> None:
        self.names = names
        self._positions = list(positions or range(1, len(names) + 1))

    @cached_property
    def _spellings(self) -> dict[tuple[bool, str], list[int]]:
        found = defaultdict(list)
        for k, name in enumerate(map(folded, self.names)):
            found[True, name].append(k)
            for loose in {name, _BRACKETED.sub("", name)}:
                found[False, loose.replace("_", " ")].append(k)
        return dict(found)

    def find(self, column: str | int) -> int:
        found = None
        if isinstance(column, str):
            if self.names.count(column) == 1:
                return self.names.index(column)
            found = self._spellings.get((True, folded(column)))
            found = found or self._spellings.get((False, folded(column).replace("_", " ")))
        elif column in self._positions:
            return self._positions.index(column)
        if not found:
            pairs = zip(self.names, self._positions, strict=True)
            raise checks.unknown("column", column, (name or str(own) for name, own in pairs))
        if len(found) > 1:
            places = listing(str(self._positions[k]) for k in found)
            raise InputError(
                f"columns {places} are all named {quoted(str(column))}; give one by its number"
            )
        return found[0]

    def only_time(self, candidates: Sequence[int]) -> int | None:
        if len(candidates) > 1:
            labels = listing(quoted(self.names[k]) for k in candidates)
            raise InputError(f'say which column holds the times, with time = "NAME" ({labels})')
        return candidates[0] if candidates else None
