"""Decides whether a column of numbers counts dates, as Unix and spreadsheets do."""

import numpy as np

from cpsrel._checks import Floats
from cpsrel.errors import InputError
from cpsrel.growth.reading import headers
from cpsrel.growth.reading.headers import Role
from cpsrel.growth.reading.options import Options
from cpsrel.tables.dates import COUNTS, NO_DATES, Dates, counted_dates, likely_count
from cpsrel.tables.table import Column


def dates_in(column: Column, numbers: Floats, options: Options) -> Dates | None:
    if options.dates == NO_DATES:
        return None
    if options.dates in COUNTS:
        return counted_dates(column, numbers, options.dates, options.timezone)
    years = (numbers > 1900).all() and (numbers < 2100).all()
    if years and headers.time_unit(column.name) == "month" and (numbers % 1).any():
        return counted_dates(column, np.rint(100 * numbers), "ymd", options.timezone)
    count = likely_count(numbers)
    if count is None and isinstance(options.period, str):
        raise InputError(
            f"{column.label} holds plain numbers, so it has no {options.period}s; give --period a "
            "width, or say how they count dates with --dates"
        )
    if count and (
        isinstance(options.period, str)
        or (not options.period and _believed(column, numbers, count, options))
    ):
        return counted_dates(column, numbers, count, options.timezone)
    return None


def _believed(column: Column, numbers: Floats, count: str, options: Options) -> bool:
    role, unit = headers.role(column.name), headers.time_unit(column.name)
    # Elapsed times start near zero, and dates lie in a band far from it.
    if role is Role.GAP or options.shape == "gaps" or numbers.min() < np.ptp(numbers) / 2:
        return False
    if count == "ymd":
        months = numbers % 100 if numbers.max() < 1e6 else numbers // 100 % 100
        if months.min() < 1 or months.max() > 12:
            return False
        if numbers.min() > 1e6 or unit or options.dates:
            return True
    if headers.names_dates(column.name) or (
        count.startswith("unix") and role is not Role.FAILURE_TIME
    ):
        return True
    if numbers.min() > 2 * np.ptp(numbers) and unit not in ("second", "minute", "hour"):
        raise InputError(
            f"{column.place(0)} is {numbers[0]:.15g}, which could be a date (--dates {count}) or a "
            "plain number (--dates none); say which"
        )
    return False
