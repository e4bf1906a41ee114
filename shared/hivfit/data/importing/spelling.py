"""How one table spells its numbers and dates, and the questions that it leaves open."""

import re
from dataclasses import dataclass
from functools import cached_property

from hivfit.data.importing import figures, times
from hivfit.data.importing.columns import Slot
from hivfit.data.importing.figures import Figure
from hivfit.data.importing.grid import Cell, Row, quoted
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.table import Table
from hivfit.errors import Choice, InputError

_MARK_NAMES = {".": "point", ",": "comma"}
_ORDERS = {"day-first": True, "month-first": False}


@dataclass
class Spelling:
    table: Table
    options: ImportOptions

    @cached_property
    def decimal(self) -> str | None:
        """The mark that the table's own figures prove: `12.5` settles `1,046`."""
        if self.options.decimal:
            return self.options.decimal
        columns = self.table.figure_columns()
        rows = [row for row in self.table.rows if row.line not in self.table.faults]
        cells = {cell for row in rows for c in columns if isinstance(cell := row.at(c), str)}
        marked = [cell for cell in cells if "." in cell or "," in cell]
        allowed = [figures.marks_allowed(cell) for cell in marked]
        proven = {marks[0] for marks in allowed if len(marks) == 1}
        if proven:
            return proven.pop() if len(proven) == 1 else None
        open_ = [cell for cell, marks in zip(marked, allowed, strict=True) if marks]
        # Between commas, 7.312 is a decimal, unless it stands beside 950 or is as round as 7.300.
        doubtful = any("," in cell or cell.endswith("00") for cell in open_) or any(
            re.fullmatch(r"\d{3}", cell) for cell in cells
        )
        return "." if open_ and self.table.grid.separator == "," and not doubtful else None

    def observation(self, row: Row, slot: Slot, log: Log) -> Figure:
        parts = {role: self._figure(row, column, log) for role, column in slot.columns.items()}
        figure = parts["value"]
        if "lower" in parts or "upper" in parts:
            low, high = (
                parts.get("lower", Figure(figure.lower)),
                parts.get("upper", Figure(figure.upper)),
            )
            figure = figures.with_bounds(figure, low, high)
        if "sd" in parts and (parts["sd"].value or 0) > 0:
            figure = figure._replace(sd=parts["sd"].value)
        if figure.above:
            log.warn(
                "lower_limits_dropped",
                "A figure such as '>98' is a limit that a series cannot hold, so it is missing.",
            )
            return Figure(percent=figure.percent)
        return figure

    def _figure(self, row: Row, column: int, log: Log) -> Figure:
        cell = row.at(column)
        if figures.is_missing(cell, self.options.missing):
            if cell != "":
                log.note(f"{quoted(cell)} is read as missing.")
            return Figure()
        found = {mark: figures.parse(cell, mark) for mark in self.decimal or ".,"}
        readings = {mark: figure for mark, figure in found.items() if figure}
        if len(set(readings.values())) == 1:
            if self.decimal and isinstance(cell, str) and re.search("[.,]", cell):
                log.note(f"The decimal mark is a {_MARK_NAMES[self.decimal]}.")
            return next(iter(readings.values()))
        heading = " ".join(filter(None, (head.text(column) for head in self.table.header)))
        place = f"{self.table.grid.place(row.line)} has {quoted(cell)} under {quoted(heading)}"
        if readings:
            raise self._which_mark(place, {mark: f.value for mark, f in readings.items()})
        if figures.is_figure(cell):
            detail = f"{place}, which is no number if the decimal mark is {self.decimal!r}."
            raise InputError("unreadable_number", f"{detail} Mend it, or decimal.", ("decimal",))
        text = row.text(column)
        raise InputError(
            "unreadable_number",
            f"{place}, which is not a number. Mend it, or name it in missing if it marks a gap.",
            ("file",),
            [Choice("missing", text, f"{quoted(cell)} marks a missing value")][: len(text) < 200],
        )

    @staticmethod
    def _which_mark(place: str, values: dict[str, float | None]) -> InputError:
        return InputError(
            "ambiguous_number",
            f"{place}, which could be {' or '.join(f'{v:.15g}' for v in values.values())}. "
            "Give decimal, the mark that starts a fraction.",
            ("decimal",),
            [
                Choice(
                    "decimal",
                    mark,
                    f"It is {value:.15g}: the decimal mark is a {_MARK_NAMES[mark]}",
                )
                for mark, value in values.items()
            ],
        )

    @cached_property
    def _time_cells(self) -> set[Cell]:
        if self.table.time_column is None:
            return {slot.time for slot in self.table.slots if slot.time is not None}
        cells = {row.at(self.table.time_column) for row in self.table.rows}
        return set(filter(times.is_time, cells))

    @cached_property
    def _on_calendar(self) -> bool:
        """Day 1999 of 3,000 is not a year."""
        cells = self._time_cells
        plain = [cell for cell in cells if not times.is_calendar_time(cell)]
        return 2 * len(plain) < len(cells) and not any(
            0 <= (times.plain_time(cell, ".") or 0) < 1800 for cell in plain if len(plain) > 1
        )

    @cached_property
    def _in_spans(self) -> bool:
        """`2005-06` is a financial year if all times are like it, and otherwise a month."""
        return len(self._time_cells) > 1 and all(map(times.span_start, self._time_cells))

    @cached_property
    def _day_first(self) -> list[bool]:
        if self.options.dates:
            return [_ORDERS[self.options.dates]]
        cells = list(filter(times.is_date, self._time_cells))
        orders = [o for o in (True, False) if all(times.calendar_time(c, o) for c in cells)]
        return orders or [True, False]

    def time(self, row: Row, slot: Slot, log: Log) -> float:
        cell = row.at(self.table.time_column) if slot.time is None else slot.time
        line = row.line if slot.time is None else self.table.header[-1].line
        place = f"{self.table.grid.place(line)} has {quoted(cell)} for a time"
        if self._in_spans and (start := times.span_start(cell)):
            log.warn("years_span", "A time such as 2005/06 is read as its first year, 2005.")
            return start
        if not self._on_calendar and not times.is_date(cell):
            if (number := self._plain_time(cell, place, log)) is not None:
                return number
        elif self._on_calendar:
            found = {times.calendar_time(cell, order) for order in self._day_first} - {None}
            if len(found) > 1:
                raise InputError(
                    "ambiguous_date",
                    f"{place}, in which the day or the month could come first. Give dates.",
                    ("dates",),
                    [Choice("dates", o, f"The {o.partition('-')[0]} comes first") for o in _ORDERS],
                )
            if found and (year := found.pop()):
                if times.is_date(cell):
                    log.note("Dates are read as years with a fraction: 2005-07-02 is 2005.499.")
                return year
        raise InputError(
            "unreadable_time",
            f"{place}. Write every time alike: as a year of four digits, a date such as "
            "2005-07-01, or a number.",
            ("file",),
        )

    def _plain_time(self, cell: Cell, place: str, log: Log) -> float | None:
        found = {mark: times.plain_time(cell, mark) for mark in self.decimal or ".,"}
        values = set(found.values()) - {None}
        if len(values) > 1:
            raise self._which_mark(place, found)
        if not values or (number := values.pop()) is None:
            return None
        heading = (self.table.time_heading() or "").lower()
        if "date" in heading and (year := times.from_day_number(number)):
            log.warn("day_numbers", "Dates such as 38367 are read as a spreadsheet's day numbers.")
            return year
        if re.search("date|year", heading):
            log.warn(
                "times_not_years", "The times are not calendar years, and are kept as written."
            )
        return number
