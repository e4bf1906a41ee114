"""Numbered weeks: how they are written beside a year, and the calendars that number them."""

import re
from datetime import date, timedelta
from typing import Literal, NamedTuple

from hivfit.data.importing.cells.dates import YEAR

Calendar = Literal["iso", "mmwr", "january"]
CALENDARS: dict[Calendar, str] = {
    "iso": "Week 1 is the week, from Monday, that holds 4 January, as in ISO 8601.",
    "mmwr": "Week 1 is the week, from Sunday, that holds 4 January, as in CDC's MMWR.",
    "january": "Week 1 starts on 1 January.",
}
WEEK_WORD = r"(?:(?:epi|iso|mmwr|sun)[- ]?)?(?:w|wk|week)|ew|kw|se|sem|semaine|semana|woche"
_GAP = r"(?:[-/., ]{0,3}| (?:of|de) )"
# S1 and S2 are halves of a year, and S01 is a week.
_NAMED = rf"(?:(?:{WEEK_WORD})[-. ]{{0,2}}|s(?=\d\d|[3-9]))(?P<week>\d\d?)"
_SPELT = (
    re.compile(rf"(?P<year>{YEAR}){_GAP}{_NAMED}"),
    re.compile(rf"{_NAMED}{_GAP}(?P<year>{YEAR})"),
)
_BARE = (
    re.compile(rf"(?P<year>{YEAR})(?:[-/ s]|\.?(?=\d\d))(?P<week>\d\d?)"),
    re.compile(rf"s?(?P<week>\d\d?)[-/. ](?P<year>{YEAR})"),
)


class Week(NamedTuple):
    year: int
    number: int

    def start(self, calendar: Calendar) -> date:
        """Counted on from week 1, whether or not the year has so many."""
        fourth = date(self.year, 1, 4)
        back = {"iso": fourth.weekday(), "mmwr": fourth.isoweekday() % 7, "january": 3}[calendar]
        return fourth + timedelta(days=7 * (self.number - 1) - back)

    def exists(self, calendar: Calendar) -> bool:
        return self.start(calendar) < Week(self.year + 1, 1).start(calendar)


def spelt_week(text: str) -> Week | None:
    """From folded text that says it is a week, such as `2019-w11` or `week 11, 2019`."""
    return _week(text, _SPELT)


def bare_week(text: str) -> Week | None:
    """From folded text such as `201911` or `11/2019`, which could as well be a month."""
    return _week(text, _BARE)


def _week(text: str, forms: tuple[re.Pattern[str], ...]) -> Week | None:
    for form in forms:
        if (found := form.fullmatch(text)) and 0 < int(found["week"]) < 54:
            return Week(int(found["year"]), int(found["week"]))
    return None
