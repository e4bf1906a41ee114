"""The time of each figure in one table, and the questions that its dates leave open."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise

from hivfit.data.importing.cells import dates, periods, times
from hivfit.data.importing.cells.dates import ORDERS, Order
from hivfit.data.importing.cells.grid import Cell, Row, as_text, fold, listed, quoted
from hivfit.data.importing.reading import Log
from hivfit.data.importing.series.number_format import Spelling, which_mark
from hivfit.data.importing.tables.table import Table
from hivfit.data.importing.tables.value_columns import Slot
from hivfit.errors import Choice, InputError
from hivfit.warning_codes import Warn

_FRACTIONS = "Dates are read as years with a fraction: 2005-07-02 is 2005.499."
_CENTURY = f"A year of two digits is read as {dates.FIRST_SHORT_YEAR} to "
_CENTURY += f"{dates.FIRST_SHORT_YEAR + 99}."
_NOT_ONE_YEAR = re.compile(
    r"\b(?:partial|incomplete|ytd|to date|so far|half|months?|semest\w+|[hq][1-4]|earlier|before"
    r"|prior|later|until|through|up to|cumul\w*|parcial|partiel\w*|ate|hasta|bis|jusqu)\b"
)


@dataclass
class Axis:
    table: Table
    spelling: Spelling
    order: Order | None
    """The user's."""

    def time(self, row: Row, slot: Slot, log: Log) -> float:
        cell = self._cell(row, slot)
        line = row.line if slot.time is None else self.table.header[-1].line
        time = self._of_cell(
            cell, f"{self.table.grid.place(line)} has {quoted(cell)} for a time", log
        )
        period = {unit: row.text(label.column) for unit, label in self.table.periods.items()}
        if period := {**period, **slot.period}:
            return self._within(time, period, row, log)
        written = cell if slot.time is None else slot.written_time
        if _is_not_one_year(as_text(written)):
            log.warn(
                Warn.uneven_period,
                f"{quoted(written)} is read as {time:g}, but its figures may cover more or less "
                "than that year. If so, remove it, or leave that year out of a fit.",
            )
        return time

    def _cell(self, row: Row, slot: Slot) -> Cell:
        return row.at(self.table.time_column) if slot.time is None else slot.time

    def _within(self, year: float, period: periods.Period, row: Row, log: Log) -> float:
        if (time := periods.start_of(year, period)) is None:
            parts = listed(f"the {unit} {quoted(text)}" for unit, text in period.items())
            raise InputError(
                "unreadable_time",
                f"{self.table.grid.place(row.line)} has {parts} in {year:g}, which is no time. "
                "Mend or remove that row.",
                ("file",),
            )
        log.note(
            f"Each time is the start of its {' and '.join(period)}, as a year with a fraction."
        )
        if "week" in period:
            log.note("Week 1 is the week, from Monday, that holds 4 January.")
        if self._years_are_fiscal:
            log.warn(
                Warn.fiscal_year,
                "The years seem not to start in January, yet their parts were placed as if they "
                "did, so times may be months out. Write each as a date, such as 2005-07.",
            )
        return time

    @cached_property
    def _years_are_fiscal(self) -> bool:
        """By their heading or spelling, or because January follows December within one."""
        if self._in_spans or re.search(
            "fiscal|financial|fy", fold(self.table.time_heading() or "")
        ):
            return True
        table = self.table
        if month := table.periods.get("month"):
            written = [(row.at(table.time_column), row.text(month.column)) for row in table.rows]
        else:
            written = [(slot.time or "", slot.period.get("month", "")) for slot in table.slots]
        months = [(year, periods.number_of("month", text)) for year, text in written]
        return months[0][1] != 1 and any(
            first[1] == 12 and second == (first[0], 1) for first, second in pairwise(months)
        )

    @cached_property
    def _cells(self) -> list[Cell]:
        """Each once, in the file's order."""
        if self.table.time_column is None:
            return list(dict.fromkeys(s.time for s in self.table.slots if s.time is not None))
        cells = dict.fromkeys(row.at(self.table.time_column) for row in self.table.rows)
        return list(filter(times.is_time, cells))

    @cached_property
    def _on_calendar(self) -> bool:
        """Day 1999 of 3,000 is not a year."""
        plain = [cell for cell in self._cells if not times.is_calendar_time(cell)]
        return 2 * len(plain) < len(self._cells) and not any(
            0 <= (times.plain_time(cell, ".") or 0) < 1800 for cell in plain if len(plain) > 1
        )

    @cached_property
    def _in_spans(self) -> bool:
        """`2005-06` is a financial year if all times are like it, and otherwise a month."""
        return len(self._cells) > 1 and all(map(times.span_start, self._cells))

    @cached_property
    def _orders(self) -> list[Order]:
        """Those in which every date can be read."""
        if self.order:
            return [self.order]
        cells = list(filter(times.is_date, self._cells))
        read = {o: [times.calendar_time(cell, o) or 0 for cell in cells] for o in ORDERS}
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
        found = [re.fullmatch(r"([^\W\d]+)\W*(\d\d)", as_text(cell)) for cell in self._cells]
        days = [(dates.month_of(one[1]) or 0, int(one[2])) for one in found if one]
        if len(days) < len(found) or not all(0 < day < 32 for _, day in days):
            return False
        steps = [(b[0] - a[0]) % 12 * 31 + b[1] - a[1] for a, b in pairwise(days)]
        turns = any(a[0] == 12 and b == (1, a[1] + 1) for a, b in pairwise(days))
        return len({day for _, day in days}) > 1 and not turns and all(0 < s < 32 for s in steps)

    def _of_cell(self, cell: Cell, place: str, log: Log) -> float:
        if self._in_spans and (start := times.span_start(cell)):
            log.warn(Warn.years_span, "A time such as 2005/06 is read as its first year, 2005.")
            return start
        if not self._on_calendar and not times.is_date(cell):
            if (number := self._plain_time(cell, place, log)) is not None:
                return number
        elif self._on_calendar and (year := self._calendar_time(cell, place, log)):
            return year
        raise InputError(
            "unreadable_time",
            f"{place}. Write every time alike: as a year of four digits, a date such as "
            "2005-07-01, or a number.",
            ("file",),
        )

    def _calendar_time(self, cell: Cell, place: str, log: Log) -> float | None:
        found = {o: time for o in self._orders if (time := times.calendar_time(cell, o))}
        if len(set(found.values())) > 1:
            raise _which_order(place, found)
        if not found:
            return None
        time = next(iter(found.values()))
        if times.is_date(cell):
            log.note(_FRACTIONS)
        if times.has_short_year(cell):
            log.note(_CENTURY)
            if self._may_be_days:
                log.warn(
                    Warn.two_digit_years,
                    f"{quoted(self._cells[0])} is read as a month and a year. If it is a month "
                    "and a day, write the dates with their year, such as 2005-07-01.",
                )
            elif cell == self._cells[0]:
                log.note(f"{quoted(cell)} is {_in_words(time)}.")
        return time

    def _plain_time(self, cell: Cell, place: str, log: Log) -> float | None:
        found = {mark: times.plain_time(cell, mark) for mark in self.spelling.decimal or ".,"}
        values = set(found.values()) - {None}
        if len(values) > 1:
            raise which_mark(place, found)
        if not values or (number := values.pop()) is None:
            return None
        heading = fold(self.table.time_heading() or "")
        if re.search("dat[eu]|fecha", heading) and (year := times.from_day_number(number)):
            log.warn(
                Warn.day_numbers, "Dates such as 38367 are read as a spreadsheet's day numbers."
            )
            return year
        if re.search(r"date|year|jahr|\ban(?:nee|o)", heading):
            if self._turns_the_century:
                log.warn(Warn.two_digit_years, _CENTURY)
                return dates.full_year(int(number))
            log.warn(
                Warn.times_not_years, "The times are not calendar years, and are kept as written."
            )
        return number

    @cached_property
    def _turns_the_century(self) -> bool:
        """98, 99, 00, 01 would be put out of order if they were kept as written."""
        numbers = {times.plain_time(cell, ".") for cell in self._cells}
        return {99, 0} <= numbers <= {*range(70, 100), *range(50)}


def _is_likelier(usual: list[float], rare: list[float], margin: float) -> bool:
    """A series runs in order, and for years rather than for days."""
    if not _is_in_order(rare):
        return True
    return _is_in_order(usual) and margin * abs(usual[-1] - usual[0]) >= abs(rare[-1] - rare[0])


def _is_in_order(found: list[float]) -> bool:
    return len(found) > 1 and sorted(found) in (found, found[::-1])


def _is_not_one_year(written: str) -> bool:
    remark = " ".join(re.findall(r"[\[(](.*?)[\])]", fold(written[:200])))
    months = any(map(dates.month_of, re.findall(r"[a-z]+", remark)))
    return months or bool(_NOT_ONE_YEAR.search(remark))


def _in_words(time: float) -> str:
    first = date(int(time), 1, 1)
    days = (date(first.year + 1, 1, 1) - first).days
    return (first + timedelta(days=int(time % 1 * days + 1e-6))).isoformat()


def _which_order(place: str, found: dict[Order, float]) -> InputError:
    readings = " or ".join(dict.fromkeys(map(_in_words, found.values())))
    return InputError(
        "ambiguous_date",
        f"{place}, which could be {readings}. Give dates, to say which part comes first.",
        ("dates",),
        [
            Choice("dates", order, f"It is {_in_words(t)}: the {order[:-6]} comes first")
            for order, t in found.items()
        ],
    )
