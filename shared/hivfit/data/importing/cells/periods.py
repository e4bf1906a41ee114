"""Months, quarters, weeks and days that are written apart from their year."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Literal

from hivfit.data.importing.cells import dates, times
from hivfit.data.importing.cells.grid import fold
from hivfit.data.importing.cells.vocabulary import PERIOD_WORDS, words

Unit = Literal["quarter", "month", "week", "day"]
Period = Mapping[Unit, str]
"""The parts of a time besides its year, as they are written."""

_UNITS: tuple[Unit, ...] = ("quarter", "month", "week", "day")
_NUMBERED = re.compile(r"(?:m|w|s|kw|se|week|month)? ?(\d\d?)(?:\.0+)?(?:[-. ]+([a-z]+\.?))?")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_IN_HEADING = re.compile(rf"(?<![^\W_])(?:{dates.QUARTER}|[^\W\d_]{{3,}}\.?)(?![^\W_])", re.I)


def unit_of_heading(heading: str) -> Unit | None:
    said = words(heading).split()
    return next((u for u in _UNITS if any(re.fullmatch(PERIOD_WORDS[u], w) for w in said)), None)


def unit_of_name(text: str) -> Unit | None:
    """Of a cell that needs no heading to be understood, as `March` and `Q1` do not."""
    return "month" if dates.month_of(text) else "quarter" if dates.quarter_of(text) else None


def split_period(heading: str) -> tuple[str, Period]:
    """`Deaths Q1` is `Deaths` in the first quarter."""
    named = [(f, unit) for f in _IN_HEADING.finditer(heading[:200]) if (unit := unit_of_name(f[0]))]
    if len(named) != 1:
        return heading, {}
    [(found, unit)] = named
    rest = re.sub(r"\(\)|\[\]", "", heading[: found.start()] + heading[found.end() :])
    return " ".join(rest.strip(" _-,:.").split()), {unit: found[0]}


def start_of(year: float, period: Period) -> float | None:
    """When the finest part starts, as a year with a fraction; None if there is no such time."""
    if not year.is_integer():
        return None
    finest = max(period, key=_UNITS.index)
    if times.is_date(period[finest]) and not dates.quarter_of(period[finest]):
        whole = {times.calendar_time(period[finest], order) for order in dates.ORDERS[:2]} - {None}
        time = whole.pop() if len(whole) == 1 else None
        return time if time and (finest == "week" or year <= time < year + 1) else None
    number = {unit: number_of(unit, text) for unit, text in period.items()}
    try:
        if "week" in number and not {"month", "day"} <= number.keys():
            return _week_start(int(year), number["week"], number.get("month"))
        if "month" in number:
            return dates.as_year(datetime(int(year), number["month"], number.get("day", 1)))
    except ValueError:
        return None
    return (
        year + (number[finest] - 1) / 4 if finest == "quarter" and 0 < number[finest] < 5 else None
    )


def _week_start(year: int, week: int, month: int | None) -> float | None:
    """Counted on from ISO week 1, since other calendars have a week 53 in other years."""
    # Beside a month, weeks may be counted within it. Week 1 may begin in December.
    apart = 0 if month is None else abs(week * 12 / 52 - month + 0.5)
    if min(apart, 12 - apart) > 1.2:
        return None
    first = datetime.fromisocalendar(year, 1, 1).toordinal()
    return dates.as_year(datetime.fromordinal(first + 7 * (week - 1))) if 0 < week < 54 else None


def number_of(unit: Unit, text: str) -> int:
    """0 for what is not one."""
    if found := _NUMBERED.fullmatch(fold(text)):
        agrees = not found[2] or dates.month_of(found[2]) == int(found[1])
        return int(found[1]) if agrees else 0
    if unit == "quarter":
        return dates.quarter_of(text) or _ROMAN.get(fold(text), 0)
    return (dates.month_of(text) or 0) if unit == "month" else 0
