"""Calendar dates, which travel as years with a fraction: 2021.0 is 1 January 2021."""

import calendar
import math
import re
from datetime import date, datetime, timedelta
from typing import Any

from hivfit.errors import InputError

_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_YEARS = timedelta(days=365), timedelta(days=366)


class Date(float):
    """A time that was written as a date, and so may have to be put into a model's own unit."""


def as_year(moment: date) -> float:
    """The year, with the part of it that has passed."""
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    passed = moment - datetime(moment.year, 1, 1, tzinfo=moment.tzinfo)
    return moment.year + passed / _YEARS[calendar.isleap(moment.year)]


def as_moment(year: float) -> datetime:
    """The inverse of `as_year`, to the second. Raises `InputError` outside the years 2 to 9997."""
    if not 2 <= year < 9998:
        raise InputError("invalid_times", f"Time {year:g} is dated, but is no calendar year.")
    whole = math.floor(year)
    seconds = round((year - whole) * (365 + calendar.isleap(whole)) * 86_400)
    return datetime(whole, 1, 1) + timedelta(seconds=seconds)


def read_date(value: Any) -> Any:
    """A `Date` for a date, or for text such as 2021-03-15. Anything else is returned as it is."""
    if isinstance(value, str) and _ISO.fullmatch(value):
        try:
            value = date.fromisoformat(value)
        except ValueError:
            raise ValueError(f"{value} is not a date; write it as year-month-day") from None
    return Date(as_year(value)) if isinstance(value, date) else value
