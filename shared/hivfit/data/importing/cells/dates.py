"""Dates as people write them: in eight languages, in any order, with short years or long."""

import calendar
import re
from datetime import date, datetime, timedelta
from typing import Literal

from hivfit.data.importing.cells.grid import fold
from hivfit.data.importing.cells.memory import remembered
from hivfit.dates import as_year

Order = Literal["day-first", "month-first", "year-first"]
ORDERS: tuple[Order, ...] = ("day-first", "month-first", "year-first")
YEAR = r"(?:1[89]\d\d|2[01]\d\d)"
FIRST_SHORT_YEAR = 1950
"""Years of two digits fall in the century that starts here, whatever today's date."""

_MONTHS = (
    "january janvier enero janeiro januar janner januari gennaio",
    "february fevrier febrero fevereiro februar februari febbraio",
    "march mars marzo marco marz maerz mrz maret maart",
    "april avril abril aprile",
    "may mai mayo maio mei maggio",
    "june juin junio junho juni giugno",
    "july juillet julio julho juli luglio",
    "august aout agosto agustus augustus",
    "september septembre septiembre setiembre setembro settembre",
    "october octobre octubre outubro oktober ottobre",
    "november novembre noviembre novembro",
    "december decembre diciembre dezembro dezember desember dicembre",
)
_ORDINAL = r"(?:st|nd|rd|th|er|e|eme|o|\.o?|°)"
_QUARTER_WORD = r"(?:q|t|qtr|quarter|trim|trimestre|quartal|kwartaal|triwulan)\.?"
QUARTER = rf"{_QUARTER_WORD} ?([1-4])|([1-4]){_ORDINAL}? ?{_QUARTER_WORD}"
UNTIL = r"(?: ?[-/] ?| (?:to|a|au|al|bis|ate) )"
_MONTH_RANGE = re.compile(rf"([a-z]{{3,}}\.?){UNTIL}([a-z]{{3,}}\.?)")
_SPELT_OUT = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "first": 1, "second": 2, "third": 3, "fourth": 4}
_NUMERAL = "|".join(_SPELT_OUT)
_IN_WORDS = re.compile(rf"\b({_NUMERAL})(?= {_QUARTER_WORD}(?!\w))|(?<=[emrln] )({_NUMERAL})\b")
# East Asian dates put the unit after each number.
_IN_LATIN = [
    (re.compile(fold(form)), latin)
    for form, latin in (
        (r"(\d{4}) ?(?:年|년) ?(\d\d?) ?(?:月|월) ?(\d\d?) ?(?:日|일)", r"\1-\2-\3"),
        (r"(\d{4}) ?(?:年|년) ?(\d\d?) ?(?:月|월)", r"\1-\2"),
        (r"(?<=\d{4}) ?(?:年度?|년도|년|\u0433\.?|года?)", " "),
        (r"第? ?([1-4]) ?(?:季度?|四半期|분기|квартал|кв\.?)", r"q\1"),
        (r"第? ?(\d\d?) ?(?:[周週]|주차|주)", r"w\1"),
    )
]
_CLOCK = re.compile(
    r"[t ](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(?: ?(?:z|utc|[-+]\d\d:?\d\d))?$"
)
_WEEKDAY = re.compile(rf"({YEAR})-?w(\d\d)-?([1-7])")
_COMPACT = re.compile(rf"({YEAR})(\d\d)(\d\d)?")
_FILLERS = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er|o)\b|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? |(?<= )(?:del?|of) "
)
_WHOLE_YEAR = re.compile(YEAR)
_BREAK = re.compile(r"[-/.,' ]+|(?<=\d)m(?=\d)|(?<=\d)(?=[a-z]{3})|(?<=[a-z]{3})(?=\d)")
_COUNTED_MONTH = re.compile(fold(r"(0?[1-9]|1[0-2]) ?(?:月|월)"))
_SHORT_NUMERIC = re.compile(r"\d\d?([-/.])\d\d?\1\d\d")
_SHORT_NAMED = re.compile(r"(?:\d\d?\.?[-/ ]?)?[a-z]{3,}\.?(?: \d\d?,)?[-/ ]?'?\d\d")


@remembered()
def month_of(word: str) -> int | None:
    """From a name or its first three letters or more. `jui` could be two months, and is none."""
    start = fold(word).removesuffix(".")
    if counted := _COUNTED_MONTH.fullmatch(start):
        return int(counted[1])
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(start) > 2 and any(name.startswith(start) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def in_latin(text: str) -> str:
    """Folded text with `2020年1月` as `2020-1`, and `second quarter` as `2 quarter`."""
    for form, latin in () if text.isascii() else _IN_LATIN:
        text = " ".join(form.sub(latin, text).split())
    return _IN_WORDS.sub(lambda found: str(_SPELT_OUT[found[0]]), text)


def month_range(text: str) -> tuple[int, int] | None:
    """The first month and the last, from folded text such as `jan - mar`."""
    found = _MONTH_RANGE.fullmatch(text)
    first, last = map(month_of, found.groups()) if found else (None, None)
    return (first, last) if first and last else None


@remembered()
def quarter_of(text: str) -> int | None:
    """From `Q3`, `T3`, `3rd quarter`, `Jul-Sep` and the like."""
    text = in_latin(fold(text))
    if months := month_range(text):
        return months[1] // 3 if months[1] % 3 == 0 and months[0] == months[1] - 2 else None
    found = re.fullmatch(QUARTER, text)
    return int(found[1] or found[2]) if found else None


def full_year(two_digits: int) -> int:
    return FIRST_SHORT_YEAR + (two_digits - FIRST_SHORT_YEAR) % 100


def as_date(time: float) -> date:
    """The day in which a year with a fraction falls."""
    days = 365 + calendar.isleap(int(time))
    return date(int(time), 1, 1) + timedelta(days=int(time % 1 * days + 1e-6))


def start_of_months(index: int, length: int) -> float:
    """Of `length` months from the `index`th since the year 0. Quarters start at exact fourths."""
    if length % 3 == index % 3 == 0:
        return index / 12
    return as_year(date(index // 12, index % 12 + 1, 1))


def parse_moment(text: str, order: Order) -> datetime:
    """Raises `ValueError` for what is no date. `order` settles only what the text leaves open."""
    if found := _WEEKDAY.fullmatch(text):
        return datetime.fromisocalendar(*map(int, found.groups()))
    since_midnight = timedelta()
    if clock := _CLOCK.search(text):
        hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        since_midnight = timedelta(hours=hours, minutes=int(clock[2]), seconds=int(clock[3] or 0))
        text = text[: clock.start()].rstrip(",")
    parts = _parts(_FILLERS.sub("", text), order)
    [year] = [part for part in parts if _WHOLE_YEAR.fullmatch(part)]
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


def month_alone(text: str) -> datetime | None:
    """The start of a month that is written with its year and no day."""
    try:
        return parse_moment(text, "day-first") if len(_parts(text, "day-first")) == 2 else None
    except ValueError:
        return None


def _parts(text: str, order: Order) -> list[str]:
    """With the year in four digits."""
    if compact := _COMPACT.fullmatch(text):
        return list(filter(None, compact.groups()))
    parts = _BREAK.split(text)
    if _SHORT_NUMERIC.fullmatch(text) or _SHORT_NAMED.fullmatch(text):
        place = 0 if order == "year-first" and re.match(r"\d\d\D", text) else -1
        parts[place] = str(full_year(int(parts[place])))
    return parts
