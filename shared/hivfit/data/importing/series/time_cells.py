"""The cells of times in one table, and the questions that their dates leave open."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from hivfit.data.importing.cells import dates, times
from hivfit.data.importing.cells.dates import ORDERS, Order
from hivfit.data.importing.cells.grid import Cell, as_text, column_of, fold, quoted
from hivfit.data.importing.cells.periods import (
    Period,
    Unit,
    is_moment,
    number_of,
    unit_of_heading,
    unit_of_name,
)
from hivfit.data.importing.cells.vocabulary import is_year_word, kind_of, words
from hivfit.data.importing.cells.weeks import WEEK_WORD
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.series.number_format import Spelling, which_mark
from hivfit.data.importing.tables.table import Table
from hivfit.errors import Choice, InputError
from hivfit.warning_codes import Warn

_FRACTIONS = "Dates are read as years with a fraction: 2005-07-02 is 2005.499."
_CENTURY = f"A year of two digits is read as {dates.FIRST_SHORT_YEAR} to "
_CENTURY += f"{dates.FIRST_SHORT_YEAR + 99}."
_NEW_YEAR: dict[Unit, str] = {"week": r" (?:51 52|52 53) 0?1 ", "month": r" 11 12 0?1 "}
_MONTHS_IN: dict[Unit | None, int] = {"quarter": 3, "month": 1}
_OTHER_ERA = re.compile(r"\b(?:e ?c|efy|ethiopian|b ?s|bikram|nepali|hijri|a ?h)\b")


Place = Callable[[], str]
"""Says where a cell is, for an error."""


class Stamp(NamedTuple):
    """A time; or a year, with the period that is still to be placed in it."""

    time: float
    period: Period


@dataclass
class TimeCells:
    """What each cell of times means, which may depend on the others."""

    table: Table
    spelling: Spelling
    options: ImportOptions

    def read(self, cell: Cell, place: Place, log: Log, has_parts: bool) -> Stamp:
        """`has_parts` says that other cells place the figure within the year."""
        written = times.written(cell)
        if week := written.spelt_week or (self._are_bare_weeks and written.bare_week):
            if self._are_bare_weeks and self._headed_unit != "week":
                log.warn(
                    Warn.weeks_assumed,
                    f"Times such as {quoted(self.distinct[0])} are read as a year and a week, "
                    "since some go beyond 12. If they are months, mend those.",
                )
            return Stamp(float(week.year), {"week": str(week.number)})
        if cell in self._numbered_parts:
            log.note(f"Times such as {quoted(self.distinct[0])} are a year and a part of it.")
            return Stamp(self._numbered_parts[cell], {})
        if self._may_be_numbered:
            log.warn(
                Warn.times_not_years,
                f"Times such as {quoted(self.distinct[0])} start again each year, and may number "
                "its parts. If so, head their column 'month', 'quarter' or 'semester'.",
            )
        if quarter := written.fiscal_quarter:
            return Stamp(float(quarter.year), {"quarter": str(quarter.number)})
        if self._in_spans and (start := written.span_start):
            if not has_parts and not self.options.year_start:
                log.warn(Warn.years_span, "A time such as 2005/06 is read as its first year, 2005.")
            return Stamp(start, {})
        return Stamp(self._of_cell(cell, place, log), {})

    @cached_property
    def heading(self) -> str:
        """In a wide table, the word before the times."""
        if self.table.time_column is not None:
            return self.table.time_heading() or ""
        head = self.table.header[-1]
        first = head.text(head.filled()[0])
        return first if not self._on_calendar or kind_of(first) == "time" else ""

    @cached_property
    def distinct(self) -> list[Cell]:
        """Each once, in the file's order."""
        if self.table.time_column is None:
            return list(dict.fromkeys(s.time for s in self.table.slots if s.time is not None))
        cells = column_of(self.table.sound_rows(), self.table.time_column)
        return list(filter(is_moment, dict.fromkeys(cells)))

    @cached_property
    def _written(self) -> list[times.Written]:
        return list(map(times.written, self.distinct))

    @cached_property
    def are_dates(self) -> bool:
        """Whether the times become years of the calendar, and are not kept as written."""
        if self._are_bare_weeks or self._are_day_numbers or self._numbered_parts:
            return True
        if self._on_calendar:
            counted = unit_of_heading(self.heading) and not is_year_word(self.heading)
            return not counted or any(map(times.is_date, self.distinct)) or self._in_spans
        in_full = all(1800 <= (one.plain[0] or 0) < 2200 for one in self._written)
        return self._should_be_years and (self._turns_the_century or in_full)

    @cached_property
    def are_years(self) -> bool:
        whole = (
            (times.calendar_time(c) or 0.5) % 1 == 0 and not times.is_date(c) for c in self.distinct
        )
        return self._in_spans or all(whole)

    @cached_property
    def are_spans(self) -> bool:
        quarters = map(times.fiscal_quarter, self.distinct)
        return self._in_spans or any(one and one.in_span for one in quarters)

    @cached_property
    def are_fiscal_quarters(self) -> bool:
        return not self.are_spans and any(map(times.fiscal_quarter, self.distinct))

    @cached_property
    def are_numbered(self) -> bool:
        """Whether the cells themselves number weeks, fiscal quarters or periods of no year."""
        spelt = any(one.spelt_week or one.fiscal_quarter for one in self._written)
        return spelt or self._are_bare_weeks or self.own_unit is not None

    @cached_property
    def own_unit(self) -> Unit | None:
        """Of times that name no year."""
        if self.are_dates:
            return None
        named = {unit_of_name(as_text(cell)) for cell in self.distinct}
        unit = (named.pop() if len(named) == 1 else None) or unit_of_heading(self.heading)
        # Under any heading, only weeks and months are numbered so.
        order = f" {' '.join(map(as_text, self.distinct[:400]))} "
        return unit or next((u for u, turn in _NEW_YEAR.items() if re.search(turn, order)), None)

    @cached_property
    def _are_bare_weeks(self) -> bool:
        """`202004` is a week under such a heading, or where others go on to the end of a year."""
        found = [week for one in self._written if (week := one.spelt_week or one.bare_week)]
        if not found or len(found) < len(self.distinct) or all(map(times.week_in, self.distinct)):
            return False
        unit = self._headed_unit
        if unit and not (self._in_spans and self._has_parts):
            return unit == "week"
        if self._in_spans or any("." in as_text(cell) for cell in self.distinct):
            return False
        last = dict(sorted(found))
        *earlier, final = last.values()
        return min(earlier) > 40 if earlier else final > 12

    @cached_property
    def _corner(self) -> str:
        head = self.table.header[-1]
        return self.table.time_heading() or head.text(head.filled()[0])

    @cached_property
    def _headed_unit(self) -> Unit | None:
        """Of times such as `202004`. To say how weeks are numbered is to say that they are."""
        is_given = self.options.weeks and not (self._has_parts or self._in_spans)
        is_week = is_given or re.fullmatch(WEEK_WORD, fold(self._corner))
        return unit_of_heading(self._corner) or ("week" if is_week else None)

    @cached_property
    def _numbers(self) -> dict[Cell, tuple[int, int]]:
        """The year and the number, if every time is written as `2019-3` or `2019.03` is."""
        if not all(times.year_and_number(as_text(cell)) for cell in self.distinct):
            return {}
        texts = {cell: as_text(cell) for cell in self.distinct}
        # A workbook turns 2019.10 into 2019.1, which 2019.09 beside it gives away.
        if any(re.search(r"\.0\d$", text) for text in texts.values()):
            texts = {c: re.sub(r"\.1$", ".10", text) for c, text in texts.items()}
        found = {c: one for c, text in texts.items() if (one := times.year_and_number(text))}
        return found if len(found) == len(texts) and not self._in_spans else {}

    @cached_property
    def _numbered_parts(self) -> dict[Cell, float]:
        """When each starts, if the heading says which parts of a year are numbered."""
        is_half = re.search(r"\b(?:semest|half|halbjahr)", words(self._corner))
        months = 6 if is_half else _MONTHS_IN.get(unit_of_heading(self._corner))
        if not months or any(months * number > 12 for _, number in self._numbers.values()):
            return {}
        # Months need no help, and 2019-01 and 2019-04 may be those in which quarters start.
        in_step = len({number % months for _, number in self._numbers.values()}) == 1
        if in_step and all(map(times.is_date, self._numbers)):
            return {}
        return {
            cell: dates.start_of_months(12 * year + months * (number - 1), months)
            for cell, (year, number) in self._numbers.items()
        }

    @cached_property
    def _may_be_numbered(self) -> bool:
        """2019.4 and then 2020.1 are hardly fractions, nor `2019-4` and `2020-1` months."""
        found = sorted(self._numbers.values())
        last = max((number for _, number in found), default=0)
        as_months = all(map(times.is_date, self._numbers))
        if last not in (2, 4, 12) or (as_months and (last == 12 or self._headed_unit == "month")):
            return False
        steps = {(b[0] - a[0]) * last + b[1] - a[1] for a, b in pairwise(found)}
        return steps == {1} and found[0][0] < found[-1][0] and len(found) > 3

    @cached_property
    def _are_day_numbers(self) -> bool:
        numbers = (one.plain[0] or one.plain[1] for one in self._written)
        dated = re.search("dat[eu]|fecha", fold(self.heading))
        return bool(dated) and all(times.from_day_number(number or 0) for number in numbers)

    @cached_property
    def _should_be_years(self) -> bool:
        heading = fold(self.table.time_heading() or "")
        return bool(re.search(r"date|year|jahr|\ban(?:nee|o)", heading)) or is_year_word(heading)

    @cached_property
    def _on_calendar(self) -> bool:
        """Day 1999 of 3,000 is not a year."""
        plain = [one.plain[0] for one in self._written if not one.is_calendar_time]
        return 2 * len(plain) < len(self.distinct) and not any(
            0 <= (number or 0) < 1800 for number in plain if len(plain) > 1
        )

    @cached_property
    def _in_spans(self) -> bool:
        """`2005-06` is a financial year if the other times are years, and otherwise a month."""
        if not any(one.span_start for one in self._written):
            return False
        if len(self._written) == 1:
            return not self._written[0].is_date or self._has_parts
        rest = (one for one in self._written if not one.span_start)
        return all(one.is_calendar_time and not one.is_date for one in rest)

    @property
    def _has_parts(self) -> bool:
        return bool(self.table.periods) or any(slot.period for slot in self.table.slots)

    @cached_property
    def _orders(self) -> list[Order]:
        """Those in which every date can be read."""
        if self.options.dates:
            return [self.options.dates]
        cells = list(filter(times.is_date, self.distinct))
        readings = [one.on_calendar for one in self._written if one.is_date]
        read = {order: [one[n] or 0 for one in readings] for n, order in enumerate(ORDERS)}
        usual = [order for order in ORDERS[:2] if all(read[order])]
        rare = read["year-first"]
        # Few write the year first in two digits, and those who do mostly write 05-07-01.
        hyphens = all(re.match(r"\d\d-\d\d-", as_text(cell)) for cell in cells)
        named = any(re.search(r"[^\W\d]{3}", as_text(cell)) for cell in cells)
        margin = 0.5 if hyphens else 2
        if all(rare) and not any(named or _is_likelier(read[o], rare, margin) for o in usual):
            return [*usual, "year-first"]
        return usual or list(ORDERS[:2])

    @cached_property
    def _may_be_days(self) -> bool:
        """`Jan-05, Jan-06, Jan-07` are three years as Excel writes them, or else three days."""
        found = [re.fullmatch(r"([^\W\d]+)\W*(\d\d)", as_text(cell)) for cell in self.distinct]
        days = [(dates.month_of(one[1]) or 0, int(one[2])) for one in found if one]
        if len(days) < len(found) or not all(0 < day < 32 for _, day in days):
            return False
        steps = [(b[0] - a[0]) % 12 * 31 + b[1] - a[1] for a, b in pairwise(days)]
        turns = any(a[0] == 12 and b == (1, a[1] + 1) for a, b in pairwise(days))
        return len({day for _, day in days}) > 1 and not turns and all(0 < s < 32 for s in steps)

    def _of_cell(self, cell: Cell, place: Place, log: Log) -> float:
        if not self._on_calendar and not times.is_date(cell):
            if self.own_unit and unit_of_name(as_text(cell)) == self.own_unit:
                log.note(f"The {self.own_unit}s name no year, and are read as their numbers.")
                return float(number_of(self.own_unit, as_text(cell)))
            if (number := self._plain_time(cell, place, log)) is not None:
                return number
        elif self._on_calendar and (year := self._calendar_time(cell, place, log)):
            return year
        raise InputError(
            "unreadable_time",
            f"{place()}. Write every time alike: as a year of four digits, a date such as "
            "2005-07-01, or a number.",
            ("file",),
        )

    def _calendar_time(self, cell: Cell, place: Place, log: Log) -> float | None:
        written = times.written(cell)
        found = {o: time for o in self._orders if (time := written.on_calendar[ORDERS.index(o)])}
        if len(set(found.values())) > 1:
            raise _which_order(place, found)
        if not found:
            return None
        time = next(iter(found.values()))
        if written.is_date:
            log.note(_FRACTIONS)
        if len(text := as_text(cell)) == 6 and text.isdecimal() and not self._headed_unit:
            log.note("Times of six digits are read as months. If they are weeks, give weeks=iso.")
        if self._is_of_other_era:
            log.warn(
                Warn.times_not_years,
                f"{quoted(self.heading)} seems to be of another calendar, and was not converted.",
            )
        if written.has_short_year:
            log.note(_CENTURY)
            if self._may_be_days:
                log.warn(
                    Warn.two_digit_years,
                    f"{quoted(self.distinct[0])} is read as a month and a year. If it is a month "
                    "and a day, write the dates with their year, such as 2005-07-01.",
                )
            elif cell == self.distinct[0]:
                log.note(f"{quoted(cell)} is {dates.as_date(time)}.")
        return time

    @cached_property
    def _is_of_other_era(self) -> bool:
        return bool(_OTHER_ERA.search(words(self.heading)))

    def _plain_time(self, cell: Cell, place: Place, log: Log) -> float | None:
        found = {mark: times.plain_time(cell, mark) for mark in self.spelling.decimal or ".,"}
        values = set(found.values()) - {None}
        if len(values) > 1:
            raise which_mark(place(), found)
        if not values or (number := values.pop()) is None:
            return None
        if self._are_day_numbers and (year := times.from_day_number(number)):
            log.warn(
                Warn.day_numbers, "Dates such as 38367 are read as a spreadsheet's day numbers."
            )
            return year
        if self._should_be_years:
            if self._turns_the_century:
                log.warn(Warn.two_digit_years, _CENTURY)
                return float(dates.full_year(int(number)))
            if not self.are_dates:
                message = "The times are not calendar years, and are kept as written."
                log.warn(Warn.times_not_years, message)
        return number

    @cached_property
    def _turns_the_century(self) -> bool:
        """98, 99, 00, 01 would be put out of order if they were kept as written."""
        numbers = {one.plain[0] for one in self._written}
        return {99, 0} <= numbers <= {*range(70, 100), *range(50)}


def _is_likelier(usual: list[float], rare: list[float], margin: float) -> bool:
    """A series runs in order, and for years rather than for days."""
    if not _is_in_order(rare):
        return True
    return _is_in_order(usual) and margin * abs(usual[-1] - usual[0]) >= abs(rare[-1] - rare[0])


def _is_in_order(found: list[float]) -> bool:
    return len(found) > 1 and sorted(found) in (found, found[::-1])


def _which_order(place: Place, found: dict[Order, float]) -> InputError:
    readings = " or ".join(dict.fromkeys(str(dates.as_date(time)) for time in found.values()))
    return InputError(
        "ambiguous_date",
        f"{place()}, which could be {readings}. Give dates, to say which part comes first.",
        ("dates",),
        [
            Choice("dates", order, f"It is {dates.as_date(t)}: the {order[:-6]} comes first")
            for order, t in found.items()
        ],
    )
