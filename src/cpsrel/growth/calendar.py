"""Ties the times of dated failure data, which count days, to the calendar."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import numpy as np

from cpsrel._checks import Floats
from cpsrel.errors import InputError
from cpsrel.tables.date_spellings import date_fields
from cpsrel.tables.dates import Moments, spelt_dates
from cpsrel.tables.table import loose_cells

DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Calendar:
    origin: datetime
    """Time zero, as a clock in `zone` shows it."""
    zone: str | None = None

    @classmethod
    def since(cls, origin: np.datetime64, zone: str | None) -> Self:
        return cls(origin.astype("M8[us]").astype(datetime), zone)

    def days(self, moments: Moments | np.datetime64) -> Floats:
        return np.asarray((moments - np.datetime64(self.origin, "us")) / DAY)

    def moments(self, days: Floats | float) -> Moments:
        milliseconds = np.rint(np.asarray(days) * 86_400e3).astype("m8[ms]")
        return np.asarray(np.datetime64(self.origin, "us") + milliseconds)

    def end_of(self, name: str, text: str, order: str | None) -> float:
        """The time of a date as typed, which includes its day unless it has an hour."""
        cell, fields = loose_cells(name, [text]), date_fields(text)
        moment = spelt_dates(cell, order, self.zone).values[0]
        if not fields & {"day", "first"}:
            raise cell.fault(0, "must name a day")
        return float(self.days(moment + DAY * ("hour" not in fields)))

    def text(self, days: float, closing: bool = False) -> str:
        """A date, with its time if it has one. A `closing` midnight is named by the day it ends."""
        moment = self.moments(days)
        day = moment.astype("M8[D]")
        if moment == day:
            return str(day - DAY if closing else day)
        return str(moment.astype("M8[s]")).replace("T", " ").removesuffix(":00")


def in_days(name: str, values: Any, calendar: Calendar | None) -> Any:
    """Dates as times on the calendar, and numbers as they are."""
    if calendar is None:
        return values
    array = np.asarray(values)
    if array.dtype.kind in "biuf" or not array.size:
        return values
    if array.dtype.kind == "O" and isinstance(array.flat[0], int | float):
        return values
    dates = spelt_dates(loose_cells(name, array.ravel()), None, calendar.zone)
    return calendar.days(dates.values).reshape(array.shape)


def span_in_days(name: str, values: Any, calendar: Calendar | None) -> Any:
    """Durations as days, and numbers as they are."""
    if calendar is None:
        return values
    array = np.asarray(values)
    if array.dtype.kind != "m" and not (array.size and hasattr(array.flat[0], "total_seconds")):
        return values
    try:
        return array.astype("m8[us]") / DAY
    except (TypeError, ValueError):
        raise InputError(f"{name} must be all durations or all numbers of days") from None
