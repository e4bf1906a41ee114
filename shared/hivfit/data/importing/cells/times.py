"""Years, dates and plain numbers as points on a time axis."""

import re
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from hivfit.data.importing.cells import dates, figures, weeks
from hivfit.data.importing.cells.dates import ORDERS, QUARTER, UNTIL, YEAR, Order
from hivfit.data.importing.cells.grid import Cell, as_text, fold
from hivfit.data.importing.cells.memory import remembered
from hivfit.data.importing.cells.vocabulary import is_year_word
from hivfit.dates import as_year

_REMARK = re.compile(r" ?[\[(][^\[(]*[\])]$| ?[*†‡]+$|(?<=\d{4}) ?(?:[a-z]|est\.?)$|^'|^=\"|\"$")
_RAISED = re.compile(r"(?<=\d{4}) ?[¹²³⁰⁴-⁹]+\)?$")
_PLAIN_YEAR = re.compile(rf"(?:x|y|yr|fy|cy|year) ?({YEAR})|({YEAR}(?:[.,]\d+)?)")
_GROUPED_YEAR = re.compile(r"(1[., '][89]\d\d|2[., '][01]\d\d)(?:[.,]0+)?")
_SPAN = re.compile(
    rf"(?:(?:fy|season|saison|temporada) ?)?({YEAR}) ?[-/] ?(\d\d|{YEAR})(?: season)?"
)
_CALENDAR_YEAR = rf"(?:cy ?)?{YEAR}|cy ?\d\d"
_QUARTERS = (
    re.compile(rf"(?P<year>{_CALENDAR_YEAR}|\d\d(?=q))[-/., ]{{0,3}}(?P<quarter>{QUARTER})"),
    re.compile(
        rf"(?P<quarter>{QUARTER})(?:(?=\d{{4}}|cy)|[-/., ]{{1,3}}'?| (?:of|de) )"
        rf"(?P<year>{_CALENDAR_YEAR}|\d\d)"
    ),
)
_FISCAL_YEAR = rf"(?P<year>(?:fy ?(?:{YEAR}|\d\d)|{YEAR}(?=[-/]\d\d))(?:[-/](?:{YEAR}|\d\d))?)"
_FISCAL_QUARTERS = (
    re.compile(rf"{_FISCAL_YEAR}[-/, ]{{0,3}}(?P<quarter>{QUARTER})"),
    re.compile(rf"(?P<quarter>{QUARTER})[-/, ]{{0,3}}{_FISCAL_YEAR}"),
)
_HALF = r"(?:h|s|semest(?:er|re) ?)(?P<half>[12])"
_HALVES = (
    re.compile(rf"(?P<year>{YEAR})[- /]?{_HALF}"),
    re.compile(rf"{_HALF}[- /](?P<year>{YEAR})"),
)
_MONTH_RANGES = (
    re.compile(rf"(?P<months>\D+?)(?:,? | de |-)(?P<year>{YEAR})"),
    re.compile(rf"(?P<year>{YEAR}),? (?P<months>\D+)"),
)
_DATE_RANGE = re.compile(rf"(?:w(?:eek)? ?\d\d? )?(.*?\d{{4}}(?:-\d\d){{0,2}}){UNTIL}(.*\d{{4}}.*)")
_NUMBER = re.compile(r"[0-9]{1,15}(?:\.[0-9]{1,20})?")
_HOLDS_YEAR = re.compile(rf"{YEAR}(?:\d\d){{1,2}}|\d+\.{YEAR}|{_GROUPED_YEAR.pattern}")
_HOUR = r"(?:[T ](\d\d?):(\d\d)(?::(\d\d))?)?"
_YEAR_FIRST = re.compile(rf"({YEAR})-(\d\d)-(\d\d){_HOUR}", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.]({YEAR}){_HOUR}", re.ASCII)
_IN_HEADING = re.compile(rf"(?<![\d.])(?:\b(?:x|y|yr|fy))?({YEAR})(?![\d.])", re.I)


class FiscalQuarter(NamedTuple):
    year: int
    number: int
    in_span: bool
    """Whether `year` is the first of two that are written."""


class Written(NamedTuple):
    """All that a cell may mean as a time. Which it does mean depends on the rest of its table."""

    plain: tuple[float | None, float | None] = (None, None)
    """As a number, with a decimal point and with a decimal comma."""
    on_calendar: tuple[float | None, ...] = (None, None, None)
    """In each of `ORDERS`."""
    is_calendar_time: bool = False
    is_date: bool = False
    has_short_year: bool = False
    span_start: float | None = None
    spelt_week: weeks.Week | None = None
    bare_week: weeks.Week | None = None
    fiscal_quarter: FiscalQuarter | None = None


@remembered(most=None)
def written(cell: Cell) -> Written:
    text = as_text(cell)
    return _as_number(cell, text) or _as_numeric_date(text) or _in_any_form(cell, text)


def _as_number(cell: Cell, text: str) -> Written | None:
    """A short cut for `14`, `2005` and `2005.5`."""
    if not _NUMBER.fullmatch(text) or _HOLDS_YEAR.fullmatch(text):
        return None
    number = float(cell)
    is_whole = "." not in text
    plain = number, number if is_whole else _plain_time(cell, ",")
    if not _PLAIN_YEAR.fullmatch(text):
        return Written(plain)
    week = None if is_whole else weeks.bare_week(text)
    return Written(plain, (float(text),) * 3, is_calendar_time=True, bare_week=week)


def _as_numeric_date(text: str) -> Written | None:
    """A short cut for `2005-07-02` and `02/07/2005`, with or without an hour."""
    if found := _YEAR_FIRST.fullmatch(text):
        readings = (_moment(*map(int, found.groups("0"))),) * 3
    elif found := _YEAR_LAST.fullmatch(text):
        first, second, year, *clock = map(int, found.groups("0"))
        readings = _moment(year, second, first, *clock), _moment(year, first, second, *clock), None
    else:
        return None
    return Written((None, None), readings, True, True) if any(readings) else None


def _moment(year: int, month: int, day: int, hour: int, minute: int, second: int) -> float | None:
    try:
        return as_year(datetime(year, month, day, hour, minute, second))
    except ValueError:
        return None


def _in_any_form(cell: Cell, whole: str) -> Written:
    if not any(map(str.isdigit, fold(whole[:120]))):
        return Written()
    text, span = _bare(whole[:60]), _span_start(whole[:60])
    spelt, bare, fiscal = weeks.spelt_week(text), weeks.bare_week(text), _fiscal_quarter(text)
    readings = _readings(text, spelt, fiscal) if len(whole) <= 60 else (None, None, None)
    is_week = not whole[:61].isdigit() and bool(spelt or bare)
    on_calendar = any(readings) or span is not None or is_week
    if span:
        is_finer = readings[0] is not None
    else:
        is_finer = on_calendar and not (
            _PLAIN_YEAR.fullmatch(text) or _GROUPED_YEAR.fullmatch(text)
        )
    is_short = is_finer and not re.search(r"\d{4}", text)
    plain = _plain_time(cell, "."), _plain_time(cell, ",")
    return Written(plain, readings, on_calendar, is_finer, is_short, span, spelt, bare, fiscal)


def is_calendar_time(cell: Cell) -> bool:
    return written(cell).is_calendar_time


def week_in(cell: Cell, bare: bool = False) -> weeks.Week | None:
    """If `bare`, also from `201911`, which does not say that it is a week."""
    found = written(cell)
    return found.spelt_week or (found.bare_week if bare else None)


def year_and_number(text: str) -> tuple[int, int] | None:
    """From `2019-3`, `2019.03`, `20193` or `3/2019`, which do not say what is numbered."""
    found = weeks.bare_week(re.sub(rf"^({YEAR})\.?(\d)$", r"\1-\2", text))
    return (found.year, found.number) if found else None


@remembered()
def joined_date(day: str, rest: str) -> str:
    """The date that neither names alone, as in `2020-04-08`; or nothing."""
    if re.fullmatch(r"\d\d?", day):
        month = dates.month_alone(_bare(rest[:60]))
        text = f"{month:%Y-%m}-{day}" if month else ""
    else:
        is_named = re.search(r"\d", day) and re.search(r"[^\W\d]{3}", day)
        text = f"{day} {rest}" if is_named and re.fullmatch(YEAR, rest) else ""
    try:
        return str(dates.parse_moment(fold(text[:60]), "day-first").date())
    except ValueError:
        return ""


def fiscal_quarter(cell: Cell) -> FiscalQuarter | None:
    """From `FY18Q1`, `Q1 FY2018` or `2017/18 Q1`."""
    return written(cell).fiscal_quarter


def _fiscal_quarter(text: str) -> FiscalQuarter | None:
    for form in _FISCAL_QUARTERS:
        if (found := form.fullmatch(text)) and (quarter := dates.quarter_of(found["quarter"])):
            first, *second = re.findall(r"\d+", found["year"])
            year = _in_full(first)
            if all(str(year + 1).endswith(digits) for digits in second):
                return FiscalQuarter(year, quarter, bool(second))
    return None


def _in_full(year: str) -> int:
    return int(year) if len(year) > 2 else dates.full_year(int(year))


def is_time(cell: Cell) -> bool:
    """On the calendar or on an axis of the user's own, such as days since infection."""
    found = written(cell)
    return found.is_calendar_time or found.plain != (None, None)


def are_successive(cells: list[Cell]) -> bool:
    """Whether they are dates, or three or more years in a row, as counts hardly ever are."""
    found = sorted({calendar_time(cell) or 0 for cell in cells})
    if all(is_date(cell) and not figures.is_figure(cell) for cell in cells):
        return bool(cells)
    return len(found) > 2 and all(later - earlier == 1 for earlier, later in pairwise(found))


def plain_time(cell: Cell, mark: str) -> float | None:
    return written(cell).plain[mark == ","]


def _plain_time(cell: Cell, mark: str) -> float | None:
    figure = figures.parse(cell, mark)
    if figure is None or figure.value is None or figure != figures.Figure(figure.value):
        return None
    return figure.value if abs(figure.value) <= 1e15 else None


def from_day_number(number: float) -> float | None:
    """A spreadsheet's count of days, for the years 1954 to 2064, as a year with a fraction."""
    if not 20_000 <= number <= 60_000:
        return None
    return as_year(datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400)))


def span_start(cell: Cell) -> float | None:
    """2005 for a year that is written `2005/06` or `2005-2006`."""
    return written(cell).span_start


def _span_start(text: str) -> float | None:
    found = _SPAN.fullmatch(fold(text))
    follows = found and str(int(found[1]) + 1).endswith(found[2])
    return float(found[1]) if found and follows else None


def is_date(cell: Cell) -> bool:
    """Finer than a year, and so turned into a fraction of one."""
    return written(cell).is_date


def calendar_time(cell: Cell, order: Order = "day-first") -> float | None:
    """The year, with the part of it that has passed at the start of a date."""
    return written(cell).on_calendar[ORDERS.index(order)]


def _bare(whole: str) -> str:
    text = _REMARK.sub("", dates.in_latin(fold(_RAISED.sub("", whole))))
    if short := re.fullmatch(r"([fc]y) ?'?(\d\d)", text):
        return f"{short[1]}{_in_full(short[2])}"
    word, _, rest = text.rpartition(" ")
    return rest if " " not in word and re.fullmatch(YEAR, rest) and is_year_word(word) else text


def _readings(
    text: str, week: weeks.Week | None, fiscal: FiscalQuarter | None
) -> tuple[float | None, ...]:
    if time := _numbered_time(text, week, fiscal):
        return time, time, time
    return tuple(_date_time(text, order) for order in ORDERS)


def _numbered_time(
    text: str, week: weeks.Week | None, fiscal: FiscalQuarter | None
) -> float | None:
    if found := _PLAIN_YEAR.fullmatch(text):
        return float((found[1] or found[2]).replace(",", "."))
    if found := _GROUPED_YEAR.fullmatch(text):
        return float(re.sub(r"\D", "", found[1]))
    for form in _QUARTERS:
        if (found := form.fullmatch(text)) and (quarter := dates.quarter_of(found["quarter"])):
            return _in_full(found["year"].lstrip("cy ")) + (quarter - 1) / 4
    if fiscal:
        return fiscal.year + (fiscal.number - 1) / 4
    return as_year(week.start("iso")) if week else None


def _date_time(text: str, order: Order) -> float | None:
    try:
        return as_year(dates.parse_moment(text, order))
    except ValueError:
        return _start_of_range(text, order)


def _start_of_range(text: str, order: Order) -> float | None:
    """Of `2023S2`, `april - june 2023`, or two dates that are no more than a year apart."""
    for form in _HALVES:
        if found := form.fullmatch(text):
            return int(found["year"]) + (int(found["half"]) - 1) / 2
    for form in _MONTH_RANGES:
        if (found := form.fullmatch(text)) and (months := dates.month_range(found["months"])):
            first, last = months
            year = int(found["year"]) - (last < first and found.start("year") > 0)
            return dates.start_of_months(12 * year + first - 1, last - first + 1)
    if found := _DATE_RANGE.fullmatch(text):
        try:
            start, end = (dates.parse_moment(part, order) for part in found.groups())
        except ValueError:
            return None
        if timedelta() < end - start < timedelta(days=366):
            if start.day == 1 and (end - start).days > 27:
                index = 12 * start.year + start.month - 1
                return dates.start_of_months(index, end.month - start.month + 1)
            return as_year(start)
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
