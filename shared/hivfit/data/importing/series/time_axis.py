"""The time of each figure in one table: its year, and its place within that year."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from hivfit.data.importing.cells import dates, figures, periods, weeks
from hivfit.data.importing.cells.grid import Row, as_text, fold, listed, quoted
from hivfit.data.importing.cells.periods import Unit
from hivfit.data.importing.cells.vocabulary import words
from hivfit.data.importing.cells.weeks import Calendar, Week
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.series.entries import Entries
from hivfit.data.importing.series.seasons import Seasons
from hivfit.data.importing.series.time_cells import Stamp, TimeCells
from hivfit.data.importing.tables.table import Table
from hivfit.data.importing.tables.value_columns import Slot
from hivfit.errors import InputError
from hivfit.warning_codes import Warn

_NOT_ONE_YEAR = re.compile(
    r"\b(?:partial|incomplete|ytd|to date|so far|half|months?|semest\w+|[hq][1-4]|earlier|before"
    r"|prior|later|until|through|up to|cumul\w*|parcial|partiel\w*|ate|hasta|bis|jusqu)\b"
)

_ENDING = re.compile(r"\b(?:(?:week|wochen)?end(?:e|ed|ing)?|fin|fim|w e)\b")


class _Placed(NamedTuple):
    """What follows from a time as it is written, in whichever row and column."""

    time: float | None
    """None for a week that its year does not have."""
    log: Log


@dataclass
class Axis:
    table: Table
    cells: TimeCells
    options: ImportOptions
    _placed: dict[object, _Placed] = field(default_factory=dict)
    _logs: dict[object, Log] = field(default_factory=dict)

    def time(self, row: Row, slot: Slot, log: Log) -> float | None:
        """None for the empty week 53 of a year that has 52."""
        table = self.table
        key: object = row.at(table.time_column)
        if slot.time is not None or slot.period:
            key = key, slot.columns["value"]
        if table.periods:
            key = key, *[row.at(label.column) for label in table.periods.values()]
        if (placed := self._placed.get(key)) is None:
            said = Log()
            time = self._place(row, slot, said)
            placed = self._placed[key] = _Placed(time, self._logs.setdefault(said.key(), said))
        time, said = placed
        log.extend(said)
        if time is None:
            if self._value(row, slot):
                raise self._no_such_time(row, self._entries.stamp(row, slot, log))
        elif not self.cells.are_dates and self._entries.counted_on:
            return self._counted_on(row, slot, time, log)
        return time

    def _place(self, row: Row, slot: Slot, log: Log) -> float | None:
        stamp = self._entries.stamp(row, slot, log)
        if not self.cells.are_dates:
            return stamp.time
        if stamp.period:
            return self._within_year(row, stamp, log)
        written = row.at(self.table.time_column) if slot.time is None else slot.written_time
        if _is_not_one_year(as_text(written)):
            log.warn(
                Warn.uneven_period,
                f"{quoted(written)} is read as {stamp.time:g}, but its figures may cover more or "
                "less than that year. If so, remove it, or leave that year out of a fit.",
            )
        if self.options.year_start and self.cells.are_years and self._seasons.season:
            return dates.start_of_months(12 * int(stamp.time) + self._seasons.season.offset, 12)
        return stamp.time

    @cached_property
    def unit(self) -> Unit | None:
        """What each figure covers, if the table numbers it."""
        found = {
            periods.finest_unit(one.stamp.period) for one in self._entries.all if one.stamp.period
        }
        return found.pop() if len(found) == 1 else None

    @cached_property
    def dates_end_weeks(self) -> bool:
        """As under `Week ending`. Other dates are taken to start their periods."""
        return self.unit is None and bool(_ENDING.search(words(self.cells.heading)))

    @property
    def first_month(self) -> int:
        """Of the table's own years, from 0 for January."""
        season = self._seasons.season
        is_known = self.options.year_start or self.unit != "week"
        return season.offset % 12 if season and is_known and not season.only else 0

    @cached_property
    def calendar(self) -> Calendar:
        """The first in which every week that has a figure exists: in 2014 only CDC has a 53rd."""
        if self.options.weeks:
            return self.options.weeks
        order: list[Calendar] = list(weeks.CALENDARS)
        order.sort(key=lambda one: one != self._named_calendar)
        last = [
            (week, value)
            for one in self._entries.all
            if periods.number_of("week", one.stamp.period.get("week", "")) == 53
            if (week := self._week(one.stamp))
            for slot in (self.table.slots if self._entries.in_step else [one.slot])
            if (value := self._value(one.row, slot)) is not None
        ]
        # Tables that give every year a week 53 fill it with 0 where there is none.
        for needed in ([week for week, _ in last], [week for week, value in last if value]):
            for calendar in order[:2]:
                if all(week.exists(calendar) for week in needed):
                    return calendar
        return "january"

    @cached_property
    def _named_calendar(self) -> Calendar:
        written = [row.sentence() for row in self.table.header] + self.table.titles[:10]
        written += [as_text(cell) for cell in self.cells.distinct[:1]]
        said = re.search(r"mmwr|cdc week|\dsunw", fold(" ".join(written)))
        return "mmwr" if said else "iso"

    @cached_property
    def _entries(self) -> Entries:
        return Entries(self.table, self.cells, self.options)

    @cached_property
    def _seasons(self) -> Seasons:
        return Seasons(self._entries, self.cells, self.options)

    def _value(self, row: Row, slot: Slot) -> float | None:
        cell = row.at(slot.columns["value"])
        return None if figures.is_missing(cell, self.options.missing) else figures.value_of(cell)

    def _counted_on(self, row: Row, slot: Slot, number: float, log: Log) -> float:
        time = self._entries.counted_on.get(self._entries.place_of(row, slot), number)
        if time != number and not log.has(Warn.year_inferred):
            unit = self.cells.own_unit
            log.warn(
                Warn.year_inferred,
                f"The {unit}s pass New Year, so they are counted on in the file's order: {unit} "
                f"{number:g} is read as {time:g}. If they are all of one year, sort the rows; "
                "if they are repeated measurements, give repeats=replicates.",
            )
        return time

    def _week(self, written: Stamp) -> Week | None:
        if not written.period or periods.counted_unit(written.period) != "week":
            return None
        stamp = self._seasons.in_calendar(written)
        if isinstance(stamp, float) or not 1800 <= stamp.time < 2200:
            return None
        return Week(int(stamp.time), periods.counted_number(stamp.period))

    def _within_year(self, row: Row, stamp: Stamp, log: Log) -> float | None:
        placed = self._seasons.in_calendar(stamp)
        time = placed if isinstance(placed, float) else periods.start_of(*placed, self.calendar)
        if time is None:
            raise self._no_such_time(row, stamp)
        if week := self._week(stamp):
            self._tell_of_weeks(log)
            if not week.exists(self.calendar):
                return None
        log.note(
            f"Each time is the start of its {' and '.join(stamp.period)}, "
            "as a year with a fraction."
        )
        self._seasons.tell(log)
        return time

    def _no_such_time(self, row: Row, stamp: Stamp) -> InputError:
        parts = listed(f"the {unit} {quoted(text)}" for unit, text in stamp.period.items())
        return InputError(
            "unreadable_time",
            f"{self.table.grid.place(row.line)} has {parts} in {stamp.time:g}, which is no "
            "time. Mend or remove that row.",
            ("file",),
        )

    def _tell_of_weeks(self, log: Log) -> None:
        rule = weeks.CALENDARS[self.calendar]
        if self.options.weeks or self.calendar == self._named_calendar:
            log.note(rule)
        else:
            log.warn(
                Warn.weeks_assumed,
                f"Its week 53 tells how the table numbers weeks. {rule} Give weeks to change that.",
            )


def _is_not_one_year(written: str) -> bool:
    if written.isascii() and "(" not in written and "[" not in written:
        return False
    remark = " ".join(re.findall(r"[\[(](.*?)[\])]", fold(written[:200])))
    months = any(map(dates.month_of, re.findall(r"[a-z]+", remark)))
    return months or bool(_NOT_ONE_YEAR.search(remark))
