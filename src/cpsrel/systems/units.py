"""Units of time, as people name them."""

import re
from typing import Any

from cpsrel import _checks as checks
from cpsrel.tables.cells import folded

SECONDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1.0}
SECONDS |= {"minute": 60.0, "hour": 3600.0, "day": 86_400.0}
SECONDS |= {"week": 7 * 86_400.0, "month": 30.4375 * 86_400, "year": 365.25 * 86_400}
_SPELLINGS = {unit + ending: unit for unit in SECONDS for ending in ("", "s")}
_SPELLINGS |= {"ns": "nanosecond", "us": "microsecond", "\u03bcs": "microsecond"}
_SPELLINGS |= {"ms": "millisecond", "s": "second", "sec": "second", "secs": "second", "d": "day"}
_SPELLINGS |= {"min": "minute", "mins": "minute", "h": "hour", "hr": "hour", "hrs": "hour"}


def time_unit(name: str, value: Any) -> str:
    return _SPELLINGS.get(folded(str(value))) or checks.choice(name, value, SECONDS)


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", header)))


def unit_in(header: str) -> str | None:
    """The one unit that a header such as "time (min)" names."""
    found = {_SPELLINGS[word] for word in words(header) if word in _SPELLINGS}
    return found.pop() if len(found) == 1 else None


def lasting(time: float, unit: str | None) -> str:
    """A time as "24 hours", or without a unit as "24"."""
    text = f"{time:,.0f}" if 1e5 <= time < 1e12 else f"{time:,.6g}"
    return f"{text} {unit}{'s' * (text != '1')}" if unit else text
