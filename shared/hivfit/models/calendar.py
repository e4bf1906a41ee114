"""How a model's time relates to the calendar."""

import calendar
import math
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel

from hivfit.dates import Date, as_moment, as_year
from hivfit.errors import InputError
from hivfit.schema import Schema

TimeUnit = Literal["day", "week", "month", "year"]
DAYS: dict[TimeUnit, float] = {"day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}

_Tree = TypeVar("_Tree")
# Years written to four decimals are this near to their midnight.
_ROUNDING = timedelta(minutes=30)


class Calendar(Schema):
    """What dates the times stand for."""

    time_unit: TimeUnit = "year"
    origin: date | None = None
    """The date of time 0. Null if the times are calendar years."""

    def time_of(self, year: float) -> float:
        """From a year with its fraction."""
        return float(year) if self.origin is None else self._time(_at_midnight(year))

    def times_of(self, years: Sequence[float]) -> list[float]:
        """As `time_of`, but a series in twelfths of a year is one of whole months."""
        twelfths = 12 * np.array(years)
        if self.origin is None or np.abs(twelfths - np.rint(twelfths)).max() > 1e-3:
            return [self.time_of(year) for year in years]
        return [self._time(_month_start(round(_months(_at_midnight(year))))) for year in years]

    def year_of(self, time: float) -> float:
        """The inverse of `time_of`."""
        return time if self.origin is None else as_year(self.moment(time))

    def moment(self, time: float) -> datetime:
        """Raises `InputError` for a time beyond the calendar."""
        if self.origin is None:
            return _at_midnight(time)
        start = datetime(self.origin.year, self.origin.month, self.origin.day)
        if not 1 <= start.year + time * DAYS[self.time_unit] / DAYS["year"] < 9998:
            raise InputError("invalid_times", f"Time {time:g} is beyond the calendar.")
        if self.time_unit == "year":
            return _at_midnight(as_year(start) + time)
        if self.time_unit != "month":
            return start + timedelta(seconds=round(time * DAYS[self.time_unit] * 86_400))
        months = _months(start) + time
        first, following = (_month_start(math.floor(months) + step) for step in (0, 1))
        return first + timedelta(seconds=round((following - first).total_seconds() * (months % 1)))

    def placed(self, tree: _Tree) -> _Tree:
        """A request or a document, with a time in place of each `Date` in it."""
        changed: Any = tree
        if isinstance(tree, Date):
            changed = self.time_of(tree)
        elif isinstance(tree, BaseModel):
            fields = {name: self.placed(value) for name, value in tree}
            moved = {name: new for name, new in fields.items() if new is not getattr(tree, name)}
            changed = tree.model_copy(update=moved) if moved else tree
        elif isinstance(tree, list) and has_dates(tree):
            changed = [self.placed(entry) for entry in tree]
        elif isinstance(tree, dict) and has_dates(tree):
            changed = {key: self.placed(entry) for key, entry in tree.items()}
        return changed  # type: ignore[no-any-return]

    def following_months(self, times: Sequence[float], count: int) -> list[float]:
        """The next rows, if these are the first or the last days of successive months or quarters.

        Otherwise none.
        """
        try:
            moments = [self.moment(time) for time in times]
        except InputError:
            return []
        for shift in (timedelta(0), timedelta(days=1)):
            months = np.array([_months(moment + shift) for moment in moments])
            gaps = set(np.diff(months).tolist())
            if gaps in ({1.0}, {3.0}) and months[0].is_integer():
                later = range(round(months[-1]), 12 * 9998, round(gaps.pop()))[1 : count + 1]
                return [self._time(_month_start(month) - shift) for month in later]
        return []

    def _time(self, moment: datetime) -> float:
        if self.origin is None:
            return as_year(moment)
        start = datetime(self.origin.year, self.origin.month, self.origin.day)
        if self.time_unit == "year":
            return as_year(moment) - as_year(start)
        if self.time_unit == "month":
            return _months(moment) - _months(start)
        return (moment - start) / timedelta(days=DAYS[self.time_unit])


def has_dates(tree: Any) -> bool:
    if isinstance(tree, list):
        return any(map(has_dates, tree))
    if isinstance(tree, dict):
        return any(map(has_dates, tree.values()))
    return isinstance(tree, Date) or (isinstance(tree, BaseModel) and has_dates(vars(tree)))


def _at_midnight(year: float) -> datetime:
    moment = as_moment(year)
    midnight = (moment + _ROUNDING).replace(hour=0, minute=0, second=0)
    return midnight if abs(moment - midnight) < _ROUNDING else moment


def _months(moment: datetime) -> float:
    passed = moment - datetime(moment.year, moment.month, 1)
    length = timedelta(days=calendar.monthrange(moment.year, moment.month)[1])
    return 12 * moment.year + moment.month - 1 + passed / length


def _month_start(months: int) -> datetime:
    return datetime(months // 12, months % 12 + 1, 1)
