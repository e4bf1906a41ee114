"""Dates as people write them: in five languages, in any order, with years of two digits or four."""

import calendar
import re
from datetime import datetime, timedelta
from typing import Literal

from hivfit.data.importing.cells.grid import fold

Order = Literal["day-first", "month-first", "year-first"]
ORDERS: tuple[Order, ...] = ("day-first", "month-first", "year-first")
YEAR = r"(?:1[89]\d\d|2[01]\d\d)"
FIRST_SHORT_YEAR = 1950
"""Years of two digits fall in the century that starts here, whatever today's date."""

_MONTHS = (
    "january janvier enero janeiro januar janner",
    "february fevrier febrero fevereiro februar",
    "march mars marzo marco marz maerz mrz",
    "april avril abril",
    "may mai mayo maio",
    "june juin junio junho juni",
    "july juillet julio julho juli",
    "august aout agosto",
    "september septembre septiembre setiembre setembro",
    "october octobre octubre outubro oktober",
    "november novembre noviembre novembro",
    "december decembre diciembre dezembro dezember",
)
_ORDINAL = r"(?:st|nd|rd|th|er|e|eme|o|\.o?|°)"
_QUARTER_WORD = r"(?:q|t|qtr|quarter|trim|trimestre|quartal)\.?"
QUARTER = rf"{_QUARTER_WORD} ?([1-4])|([1-4]){_ORDINAL}? ?{_QUARTER_WORD}"
_CLOCK = re.compile(
    r"[t ](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(?: ?(?:z|utc|[-+]\d\d:?\d\d))?$"
)
_WEEK = re.compile(rf"({YEAR})[- ]?w(\d\d)")
_COMPACT = re.compile(rf"({YEAR})(\d\d)(\d\d)?")
_FILLERS = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er|o)\b|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? |(?<= )(?:del?|of) "
)
_SHORT_NUMERIC = re.compile(r"\d\d?([-/.])\d\d?\1\d\d")
_SHORT_NAMED = re.compile(r"(?:\d\d?\.?[-/ ]?)?[a-z]{3,}\.?(?: \d\d?,)?[-/ ]?'?\d\d")


def month_of(word: str) -> int | None:
    """From a name or its first three letters or more. `jui` could be two months, and is none."""
    start = fold(word).removesuffix(".")
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(start) > 2 and any(name.startswith(start) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def quarter_of(text: str) -> int | None:
    """From `Q3`, `T3`, `3rd quarter` and the like."""
    found = re.fullmatch(QUARTER, fold(text))
    return int(found[1] or found[2]) if found else None


def full_year(two_digits: int) -> int:
    return FIRST_SHORT_YEAR + (two_digits - FIRST_SHORT_YEAR) % 100


def as_year(moment: datetime) -> float:
    """The year, with the part of it that has passed."""
    days = 366 if calendar.isleap(moment.year) else 365
    return moment.year + (moment - datetime(moment.year, 1, 1)) / timedelta(days=days)


def parse_moment(text: str, order: Order) -> datetime:
    """Raises `ValueError` for what is no date. `order` settles only what the text leaves open."""
    if found := _WEEK.fullmatch(text):
        return datetime.fromisocalendar(int(found[1]), int(found[2]), 1)
    since_midnight = timedelta()
    if clock := _CLOCK.search(text):
        hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        since_midnight = timedelta(hours=hours, minutes=int(clock[2]), seconds=int(clock[3] or 0))
        text = text[: clock.start()].rstrip(",")
    parts = _parts(_FILLERS.sub("", text), order)
    [year] = [part for part in parts if re.fullmatch(YEAR, part)]
    rest = [part for part in parts if part != year]
    if not 1 <= len(rest) <= 2 or any(part.isdigit() and len(part) > 2 for part in rest):
        raise ValueError(text)
    if any(part.isalpha() for part in rest):
        rest.sort(key=str.isdigit)
        rest[0] = str(month_of(rest[0]) or 0)
    elif parts[0] != year and len(rest) == 2 and order == "year-first":
        raise ValueError(text)
    elif parts[0] != year and order == "day-first":
        rest.reverse()
    return datetime(int(year), int(rest[0]), int(rest[1]) if rest[1:] else 1) + since_midnight


def _parts(text: str, order: Order) -> list[str]:
    """With the year in four digits."""
    if compact := _COMPACT.fullmatch(text):
        return list(filter(None, compact.groups()))
    parts = re.split(r"[-/.,' ]+|(?<=\d)m(?=\d)|(?<=\d)(?=[a-z]{3})|(?<=[a-z]{3})(?=\d)", text)
    if _SHORT_NUMERIC.fullmatch(text) or _SHORT_NAMED.fullmatch(text):
        place = 0 if order == "year-first" and re.match(r"\d\d\D", text) else -1
        parts[place] = str(full_year(int(parts[place])))
    return parts
