"""Months, quarters, weeks and days that are written apart from their year."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Literal

from hivfit.data.importing.cells import dates, times, weeks
from hivfit.data.importing.cells.grid import Cell, as_text, fold
from hivfit.data.importing.cells.memory import remembered
from hivfit.data.importing.cells.vocabulary import PERIOD_WORDS, words
from hivfit.data.importing.cells.weeks import WEEK_WORD, Calendar
from hivfit.dates import as_year

Unit = Literal["quarter", "month", "week", "day"]
Period = Mapping[Unit, str]
"""The parts of a time besides its year, as they are written."""

_UNITS: tuple[Unit, ...] = ("quarter", "month", "week", "day")
_NUMBERED = re.compile(
    rf"(?:m|s|month|{WEEK_WORD})?[. ]{{0,2}}(\d{{1,3}})(?:\.0+|st|nd|rd|th)?"
    r"(?:[-. ]+([a-z]+\.?))?"
)
_WEEK = re.compile(rf"(?:{WEEK_WORD})[. ]{{0,2}}\d\d?")
_DATE = re.compile("date|fecha|datum|data|tanggal")
_NO_LETTERS = re.compile("[ -@]*")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_IN_HEADING = re.compile(rf"(?<![^\W_])(?:{dates.QUARTER}|[^\W\d_]{{3,}}\.?)(?![^\W_])", re.I)


@remembered()
def unit_of_heading(heading: str) -> Unit | None:
    said = re.sub(r"(?<=day) (?:of|in) (?:the )?month", "", words(heading)).split()
    return next((u for u in _UNITS if any(re.fullmatch(PERIOD_WORDS[u], w) for w in said)), None)


def unit_of_name(text: str) -> Unit | None:
    """Of a cell that needs no heading to be understood, as `March` and `Q1` do not."""
    return None if _NO_LETTERS.fullmatch(text) else _unit_of_name(text)


@remembered()
def _unit_of_name(text: str) -> Unit | None:
    if _WEEK.fullmatch(dates.in_latin(fold(text))):
        return "week"
    return "month" if dates.month_of(text) else "quarter" if dates.quarter_of(text) else None


def is_moment(cell: Cell) -> bool:
    """A time, or a month or week that names no year."""
    return times.is_time(cell) or unit_of_name(as_text(cell)[:60]) is not None


def heads_days(heading: str) -> bool:
    """`Days` is how many there are."""
    said = words(heading)
    return (unit_of_heading(heading) == "day" and said != "days") or bool(_DATE.fullmatch(said))


def is_day_of_month(heading: str, cells: Iterable[str], others: Iterable[str]) -> bool:
    """Beside a column of months, one that is headed `date` may hold only the day."""
    return (
        bool(_DATE.fullmatch(words(heading)))
        and all(0 < number_of("day", cell) < 32 for cell in cells if cell)
        and "month" in map(unit_of_heading, others)
    )


def split_period(heading: str) -> tuple[str, Period]:
    """`Deaths Q1` is `Deaths` in the first quarter."""
    if whole := unit_of_name(heading[:200]):
        return "", {whole: heading}
    named = [(f, unit) for f in _IN_HEADING.finditer(heading[:200]) if (unit := unit_of_name(f[0]))]
    if len(named) != 1:
        return heading, {}
    [(found, unit)] = named
    rest = re.sub(r"\(\)|\[\]", "", heading[: found.start()] + heading[found.end() :])
    return " ".join(rest.strip(" _-,:.").split()), {unit: found[0]}


def finest_unit(period: Period) -> Unit:
    return max(period, key=_UNITS.index)


def counted_unit(period: Period) -> Unit:
    """The part that is numbered from the start of the year."""
    if "week" in period and not {"month", "day"} <= period.keys():
        return "week"
    return "month" if "month" in period else "quarter" if "quarter" in period else "day"


def counted_number(period: Period) -> int:
    unit = counted_unit(period)
    return number_of(unit, period.get(unit, ""))


def start_of(year: float, period: Period, calendar: Calendar) -> float | None:
    """When the finest part starts, as a year with a fraction; None if there is no such time."""
    if not year.is_integer() or not 1800 <= year < 2200:
        return None
    finest = finest_unit(period)
    if times.is_date(period[finest]) and not dates.quarter_of(period[finest]):
        whole = {times.calendar_time(period[finest], order) for order in dates.ORDERS[:2]} - {None}
        time = whole.pop() if len(whole) == 1 else None
        return time if time and year - (finest == "week") <= time < year + 1 else None
    number = {unit: number_of(unit, text) for unit, text in period.items()}
    unit = counted_unit(period)
    if unit == "week":
        return _week_start(weeks.Week(int(year), number["week"]), number.get("month"), calendar)
    if unit == "month":
        try:
            return as_year(date(int(year), number["month"], number.get("day", 1)))
        except ValueError:
            return None
    return (
        year + (number[finest] - 1) / 4 if finest == "quarter" and 0 < number[finest] < 5 else None
    )


def _week_start(week: weeks.Week, month: int | None, calendar: Calendar) -> float | None:
    # Beside a month, weeks may be counted within it. Week 1 may begin in December.
    apart = 0 if month is None else abs(week.number * 12 / 52 - month + 0.5)
    if min(apart, 12 - apart) > 1.2 or not 0 < week.number < 54:
        return None
    return as_year(week.start(calendar))


@remembered()
def number_of(unit: Unit, text: str) -> int:
    """0 for what is not one."""
    if found := _NUMBERED.fullmatch(dates.in_latin(fold(text))):
        agrees = not found[2] or dates.month_of(found[2]) == int(found[1])
        return int(found[1]) if agrees else 0
    if unit == "quarter":
        return dates.quarter_of(text) or _ROMAN.get(fold(text), 0)
    return (dates.month_of(text) or 0) if unit == "month" else 0
