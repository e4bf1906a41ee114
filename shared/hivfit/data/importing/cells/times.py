"""Years, dates and plain numbers as points on a time axis."""

import re
from datetime import datetime, timedelta
from functools import lru_cache

from hivfit.data.importing.cells import dates, figures
from hivfit.data.importing.cells.dates import ORDERS, QUARTER, YEAR, Order
from hivfit.data.importing.cells.grid import Cell, as_text, fold

_REMARK = re.compile(r" ?[\[(][^\[(]*[\])]$| ?[*†‡]+$|(?<=\d{4}) ?(?:[a-z]|est\.?)$|^'|^=\"|\"$")
_RAISED = re.compile(r"(?<=\d{4}) ?[¹²³⁰⁴-⁹]+\)?$")
_PLAIN_YEAR = re.compile(rf"(?:x|y|yr|fy|year) ?({YEAR})|({YEAR}(?:[.,]\d+)?)")
_GROUPED_YEAR = re.compile(r"(1[., '][89]\d\d|2[., '][01]\d\d)(?:[.,]0+)?")
_SPAN = re.compile(rf"({YEAR}) ?[-/] ?(\d\d|{YEAR})")
_QUARTERS = (
    re.compile(rf"(?P<year>{YEAR})[- /]?(?P<quarter>{QUARTER})"),
    re.compile(rf"(?P<quarter>{QUARTER})(?:[- /]?(?=\d{{4}})|[- /]'?)(?P<year>{YEAR}|\d\d)"),
)
_IN_HEADING = re.compile(rf"(?<![\d.])(?:\b(?:x|y|yr|fy))?({YEAR})(?![\d.])", re.I)


def is_calendar_time(cell: Cell) -> bool:
    return any(calendar_time(cell, order) is not None for order in ORDERS) or (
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
    return dates.as_year(datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400)))


def span_start(cell: Cell) -> float | None:
    """2005 for a year that is written `2005/06` or `2005-2006`."""
    found = _SPAN.fullmatch(fold(as_text(cell)[:60]))
    follows = found and str(int(found[1]) + 1).endswith(found[2])
    return float(found[1]) if found and follows else None


def is_date(cell: Cell) -> bool:
    """Finer than a year, and so turned into a fraction of one."""
    text = _bare(as_text(cell)[:60])
    return is_calendar_time(cell) and not (
        _PLAIN_YEAR.fullmatch(text) or _GROUPED_YEAR.fullmatch(text)
    )


def has_short_year(cell: Cell) -> bool:
    return is_date(cell) and not re.search(r"\d{4}", _bare(as_text(cell)))


def calendar_time(cell: Cell, order: Order = "day-first") -> float | None:
    """The year, with the part of it that has passed at the start of a date."""
    text = as_text(cell)
    return _calendar_time(text, order) if len(text) <= 60 else None


def _bare(written: str) -> str:
    return _REMARK.sub("", fold(_RAISED.sub("", written)))


@lru_cache(maxsize=16_384)
def _calendar_time(written: str, order: Order) -> float | None:
    text = _bare(written)
    if found := _PLAIN_YEAR.fullmatch(text):
        return float((found[1] or found[2]).replace(",", "."))
    if found := _GROUPED_YEAR.fullmatch(text):
        return float(re.sub(r"\D", "", found[1]))
    for form in _QUARTERS:
        if (found := form.fullmatch(text)) and (quarter := dates.quarter_of(found["quarter"])):
            year = int(found["year"])
            return (year if year > 99 else dates.full_year(year)) + (quarter - 1) / 4
    try:
        return dates.as_year(dates.parse_moment(text, order))
    except ValueError:
        return None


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
