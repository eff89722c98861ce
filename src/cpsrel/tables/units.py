"""Units of time, as people name them."""

import re
from itertools import pairwise
from typing import Any

from cpsrel import _checks as checks
from cpsrel.tables.cells import folded
from cpsrel.tables.headers import spaced, words

SECONDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1.0}
SECONDS |= {"minute": 60.0, "hour": 3600.0, "day": 86_400.0}
SECONDS |= {"week": 7 * 86_400.0, "month": 30.4375 * 86_400, "quarter": 91.3125 * 86_400}
SECONDS |= {"year": 365.25 * 86_400}
_SHORT = {
    "nanosecond": "ns nsec nsecs nanos 纳秒",
    "microsecond": "us \u03bcs usec usecs \u03bcsec micros 微秒",
    "millisecond": "ms msec msecs millis 毫秒",
    "second": "s sec secs 秒",
    "minute": "min mins",
    "hour": "h hr hrs stunden 小时",
    "day": "d tage",
    "week": "wk wks",
    "year": "yr yrs",
}
SPELLINGS = {unit + ending: unit for unit in SECONDS for ending in ("", "s")}
SPELLINGS |= {word: unit for unit, short in _SHORT.items() for word in short.split()}
DURATIONS = "durations in days"
"""The unit of a DataFrame's column of durations, whatever its name says."""
_SCALE = re.compile(r"(hundred|thousand|million)s?\b|(\bx|[\u00d7*/]) ?10+\b|\b1e[+-]?\d")
_BRACKETED = re.compile(r"[(\[](?:in )?([^()\[\]]*)[)\]]")


def time_unit(name: str, value: Any) -> str:
    return SPELLINGS.get(folded(str(value))) or checks.choice(name, value, SECONDS)


def unit_in(header: str) -> str | None:
    """The one unit that a header such as "time (min)" names. A multiple of one is none."""
    parts = [words(part) for part in _BRACKETED.split(re.sub(r"['\u2019]s\b", "", header))]
    # Short spellings are ordinary words too, as in "US fleet", unless they come last.
    named = {
        word for part in parts for word in part if word == part[-1] or word.rstrip("s") in SECONDS
    }
    found = {SPELLINGS[word] for word in named if word in SPELLINGS}
    return found.pop() if len(found) == 1 and not is_multiple(header) else None


def is_multiple(header: str) -> bool:
    """As in "time (1000 h)", "hours (x1000)" and "thousands of hours"."""
    pairs = pairwise(words(header))
    counted = any((a.isdecimal() or a == "k") and b in (*SPELLINGS, "of") for a, b in pairs)
    return counted or bool(_SCALE.search(spaced(header).replace("_", " ")))


def lasting(time: float, unit: str | None) -> str:
    """A time as "24 hours", or without a unit as "24"."""
    text = f"{time:,.0f}" if 1e5 <= time < 1e12 else f"{time:,.6g}"
    return f"{text} {unit}{'s' * (text != '1')}" if unit else text
