"""The times of the rows: dates, numbers, or only their order."""

import re
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel.errors import InputError
from cpsrel.tables import values
from cpsrel.tables.units import SECONDS, lasting, time_unit

Duration: TypeAlias = float | str | timedelta
GAP_FACTOR, RECENT_STEPS = 5, 16
_UNITLESS = {
    "rows": "there are no times; give times, or a plain number of rows",
    "numbers": "the times name no unit; give a plain number in their unit, or if they are dates, "
    "say how with --dates spreadsheet or --dates unix",
}
_WITH_UNIT = re.compile(r"\s*([\d.]+(?:e[+-]?\d+)?)\s*([^\W\d]+)\s*")


def parse_duration(name: str, value: Any) -> tuple[float, str | None]:
    """The amount and the unit of 12, "2 h" or a timedelta."""
    if isinstance(value, np.timedelta64):
        value = value.astype("m8[us]").item()
    if isinstance(value, timedelta):
        return values.positive(name, value.total_seconds()), "second"
    if isinstance(value, str) and (parts := _WITH_UNIT.fullmatch(value)):
        amount = values.positive(name, checks.number(name, parts[1]))
        return amount, time_unit(f"unit of {name}", parts[2])
    if isinstance(value, str) and re.search(r"\d\s*[:a-df-z]", value, re.I):
        raise InputError(f'{name} must be one number and a unit, as "90 min", not {value!r:.60}')
    return values.positive(
        name, checks.number(name, value) if isinstance(value, str) else value
    ), None


@dataclass(frozen=True)
class Clock:
    """What ticks mean. Those of dates are microseconds since 1970, which doubles hold exactly."""

    kind: str
    """One of "dates", "numbers" and "rows"."""
    unit: str | None = None
    zone: str | None = None

    def __str__(self) -> str:
        if self.kind == "dates":
            return f"dates in {self.zone}" if self.zone else "dates without a time zone"
        return "row numbers" if self.kind == "rows" else f"{self.unit or 'plain number'}s"

    def rate_unit(self, horizon: Duration | None) -> tuple[str | None, float]:
        """The unit of time of a prediction, and its ticks.

        It is the hour where the horizon names a unit, so that coefficients carry over from dates
        to seconds; and otherwise that of the times, which is also the horizon's.
        """
        named = horizon is not None and parse_duration("horizon", horizon)[1]
        if self.kind == "dates" or (named and self.unit):
            return "hour", self.ticks("horizon", "1 h")
        return "row" if self.kind == "rows" else self.unit, 1.0

    def ticks(self, name: str, duration: Duration) -> float:
        amount, unit = parse_duration(name, duration)
        if self.kind == "dates":
            if unit is None:
                raise InputError(f'the times are dates, so {name} needs a unit, as "2 h" has')
            return float(round(amount * SECONDS[unit] * 1e6))
        if unit is None:
            return amount
        if self.unit is None:
            raise InputError(f"{name} is in {unit}s, but {_UNITLESS[self.kind]}")
        return amount * SECONDS[unit] / SECONDS[self.unit]

    def times(self, ticks: Floats) -> NDArray[Any]:
        return ticks.astype(np.int64).view("M8[us]") if self.kind == "dates" else ticks

    def lasting(self, ticks: float) -> str:
        if self.kind != "dates":
            return lasting(ticks, "row" if self.kind == "rows" else self.unit)
        units = ("day", "hour", "minute")
        unit = next((own for own in units if ticks >= 2e6 * SECONDS[own]), "second")
        return lasting(float(f"{ticks / 1e6 / SECONDS[unit]:.3g}"), unit)


def spelt(time: Any) -> str:
    """A time as a person would write it."""
    if isinstance(time, int | float):
        return f"{time:.15g}"
    return str(np.datetime64(time, "us").item())


def after_gaps(ticks: Floats, before: Floats, longest: float | None) -> NDArray[np.bool_]:
    """Which rows follow a gap, given the ticks `before` them.

    Without `longest`, a gap is a step over five times the upper quartile of the 16 before it. That
    looks only backward, so a live feed finds the gaps that the whole record shows.
    """
    steps = np.diff(np.concatenate([before[-RECENT_STEPS - 1 :], ticks]))
    gaps = np.zeros(len(steps) + 1, bool)
    if longest is not None:
        # The margin keeps 0.3 - 0.2 from exceeding 0.1.
        gaps[1:] = steps > longest * (1 + 1e-6)
    elif len(long := np.flatnonzero(steps > GAP_FACTOR * steps.min(initial=np.inf))):
        earlier = np.concatenate([np.full(RECENT_STEPS, np.inf), steps])
        recent = np.sort(sliding_window_view(earlier, RECENT_STEPS)[long])
        usual = recent[np.arange(len(long)), 3 * np.minimum(long, RECENT_STEPS) // 4]
        gaps[long + 1] = steps[long] > GAP_FACTOR * usual
    return gaps[len(gaps) - len(ticks) :]
