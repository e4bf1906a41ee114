"""The calendar cut into years, quarters, months, weeks or days."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from hivfit.data.importing.cells import dates
from hivfit.data.importing.cells.periods import Unit
from hivfit.data.importing.options import Per
from hivfit.data.importing.series.time_axis import Axis
from hivfit.dates import as_year
from hivfit.errors import InputError


class Length(NamedTuple):
    """Of a period: whole months, or else days."""

    months: int = 0
    days: int = 0

    @property
    def in_days(self) -> float:
        return self.days + 30.4 * self.months


LENGTHS: dict[Per, Length] = {
    "year": Length(months=12),
    "quarter": Length(months=3),
    "month": Length(months=1),
    "week": Length(days=7),
    "day": Length(days=1),
}


@dataclass(frozen=True)
class Periods:
    """The calendar cut into equal periods, which are numbered in turn."""

    length: Length
    first_month: int = 0
    from_sunday: bool = False

    def number(self, day: date) -> int:
        if self.length.months:
            return (month_number(day) - self.first_month) // self.length.months
        return (day.toordinal() - self._first_day) // self.length.days

    def first_day(self, number: int) -> date:
        if self.length.months:
            year, month = divmod(number * self.length.months + self.first_month, 12)
            return date(year, month + 1, 1)
        return date.fromordinal(number * self.length.days + self._first_day)

    def time(self, number: int) -> float:
        day = self.first_day(number)
        months = self.length.months
        return dates.start_of_months(month_number(day), months) if months else as_year(day)

    @property
    def _first_day(self) -> int:
        """The calendar's day 1 is a Monday."""
        return 0 if self.from_sunday else 1


def month_number(day: date) -> int:
    return 12 * day.year + day.month - 1


def periods_of(per: Per, axis: Axis) -> Periods:
    if not axis.cells.are_dates:
        detail = f"The times are not dates, so they fall in no {per}. Leave per out."
        raise InputError("invalid_sum", detail, ("per",))
    return Periods(LENGTHS[per], axis.first_month, axis.calendar == "mmwr")


def middle_day(time: float, is_week: bool, axis: Axis) -> date:
    """A week belongs where its middle day does, as ISO and CDC both have it."""
    days = -3 if axis.dates_end_weeks else 3 * (axis.calendar != "january")
    return dates.as_date(time) + timedelta(days=days * is_week)


def spacing(times: list[float], unit: Unit | None) -> Length | None:
    if unit:
        return LENGTHS[unit]
    days = sorted(set(map(dates.as_date, times)))
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    if not gaps:
        return None
    in_weeks = len(gaps) > 1 and all(gap % 7 == 0 for gap in gaps) and days[0].day != days[1].day
    if (
        min(gaps) < 28
        or (in_weeks and min(gaps) < 80)
        or len(set(map(month_number, days))) < len(days)
    ):
        return Length(days=math.gcd(*gaps))
    return Length(months=math.gcd(*(month_number(b) - month_number(a) for a, b in pairwise(days))))
