"""Years, dates and plain numbers as points on a time axis."""

import calendar
import re
from datetime import datetime, timedelta
from functools import lru_cache

from hivfit.data.importing import figures
from hivfit.data.importing.grid import Cell, as_text, fold

_YEAR = r"(?:1[89]\d\d|2[01]\d\d)"
_REMARK = re.compile(r" ?[\[(][^\[(]*[\])]$| ?[*†‡]+$|(?<=\d{4}) ?(?:[a-z]|est\.?)$|^'|^=\"|\"$")
_CLOCK = re.compile(
    r"[t ](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(?: ?(?:z|utc|[-+]\d\d:?\d\d))?$"
)
_PLAIN_YEAR = re.compile(rf"(?:x|y|yr|fy|year) ?({_YEAR})|({_YEAR}(?:[.,]\d+)?)")
_GROUPED_YEAR = re.compile(r"(1[., '][89]\d\d|2[., '][01]\d\d)(?:[.,]0+)?")
_SPAN = re.compile(rf"({_YEAR}) ?[-/] ?(\d\d|{_YEAR})")
_QUARTER = re.compile(rf"({_YEAR})[- ]?q([1-4])|q([1-4])[- /]?({_YEAR})")
_WEEK = re.compile(rf"({_YEAR})[- ]?w(\d\d)")
_COMPACT = re.compile(rf"({_YEAR})(\d\d)(\d\d)")
_IN_HEADING = re.compile(rf"(?<![\d.])(?:\b(?:x|y|yr|fy))?({_YEAR})(?![\d.])", re.I)
_MONTHS = "january february march april may june july august september october november december"


def is_calendar_time(cell: Cell) -> bool:
    return any(calendar_time(cell, first) is not None for first in (True, False)) or (
        span_start(cell) is not None
    )


def is_time(cell: Cell) -> bool:
    """On the calendar or on an axis of the user's own, such as days since infection."""
    return is_calendar_time(cell) or any(plain_time(cell, mark) is not None for mark in ".,")


def plain_time(cell: Cell, mark: str) -> float | None:
    figure = figures.parse(cell, mark)
    if figure is None or figure.value is None or figure != figures.Figure(figure.value):
        return None
    return figure.value if abs(figure.value) <= 1e15 else None


def from_day_number(number: float) -> float | None:
    """A spreadsheet's count of days, for the years 1954 to 2064, as a year with a fraction."""
    if not 20_000 <= number <= 60_000:
        return None
    moment = datetime(1899, 12, 30) + timedelta(days=number)
    return calendar_time(moment.isoformat(timespec="seconds"), day_first=False)


def span_start(cell: Cell) -> float | None:
    """2005 for a year that is written `2005/06` or `2005-2006`."""
    found = _SPAN.fullmatch(fold(as_text(cell)[:60]))
    follows = found and str(int(found[1]) + 1).endswith(found[2])
    return float(found[1]) if found and follows else None


def is_date(cell: Cell) -> bool:
    """Finer than a year, and so turned into a fraction of one."""
    text = _REMARK.sub("", fold(as_text(cell)[:60]))
    return is_calendar_time(cell) and not (
        _PLAIN_YEAR.fullmatch(text) or _GROUPED_YEAR.fullmatch(text)
    )


def calendar_time(cell: Cell, day_first: bool) -> float | None:
    """The year, with the part of it that has passed at the start of a date."""
    text = as_text(cell)
    return _calendar_time(text, day_first) if len(text) <= 60 else None


@lru_cache(maxsize=16_384)
def _calendar_time(written: str, day_first: bool) -> float | None:
    text = _REMARK.sub("", fold(written))
    if found := _PLAIN_YEAR.fullmatch(text):
        return float((found[1] or found[2]).replace(",", "."))
    if found := _GROUPED_YEAR.fullmatch(text):
        return float(re.sub(r"\D", "", found[1]))
    if found := _QUARTER.fullmatch(text):
        return int(found[1] or found[4]) + (int(found[2] or found[3]) - 1) / 4
    try:
        moment = _moment(text, day_first)
    except ValueError:
        return None
    days = 366 if calendar.isleap(moment.year) else 365
    return moment.year + (moment - datetime(moment.year, 1, 1)) / timedelta(days=days)


def _moment(text: str, day_first: bool) -> datetime:
    if found := _WEEK.fullmatch(text):
        return datetime.fromisocalendar(int(found[1]), int(found[2]), 1)
    since_midnight = timedelta()
    if clock := _CLOCK.search(text):
        hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        since_midnight = timedelta(hours=hours, minutes=int(clock[2]), seconds=int(clock[3] or 0))
        text = text[: clock.start()].rstrip(",")
    compact = _COMPACT.fullmatch(text)
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", text)
    parts = list(compact.groups()) if compact else re.split(r"[-/., ]+|(?<=\d)m(?=\d)", text)
    [year] = [part for part in parts if re.fullmatch(_YEAR, part)]
    rest = [part for part in parts if part != year]
    if not 1 <= len(rest) <= 2 or any(part.isdigit() and len(part) > 2 for part in rest):
        raise ValueError(text)
    if any(part.isalpha() for part in rest):
        rest.sort(key=str.isdigit)
        names = enumerate(_MONTHS.split(), 1)
        [rest[0]] = [str(n) for n, name in names if len(rest[0]) > 2 and name.startswith(rest[0])]
    elif day_first and parts[0] != year:
        rest.reverse()
    return datetime(int(year), int(rest[0]), int(rest[1]) if rest[1:] else 1) + since_midnight


def split_heading(cell: Cell) -> tuple[Cell, str] | None:
    """The time in a heading such as `1990_lower` or `1990 [YR1990]`, and the words beside it."""
    text = as_text(cell)
    if len(text) > 200:
        return None
    years = {found[1] for found in _IN_HEADING.finditer(text)}
    if is_calendar_time(cell) and not text.endswith((")", "]")):
        return cell, ""
    if len(years) != 1:
        return None
    rest = re.sub(r"\[\]|\(\)", "", _IN_HEADING.sub("", text))
    return years.pop(), " ".join(rest.strip(" _-,:.").split())
