"""Fiscal years and seasons: in which year of the calendar each of their parts falls."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hivfit.data.importing.cells import dates, periods
from hivfit.data.importing.cells.grid import as_text, fold
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.series import new_year
from hivfit.data.importing.series.entries import Entries
from hivfit.data.importing.series.time_cells import Stamp, TimeCells
from hivfit.errors import InputError
from hivfit.warning_codes import Warn

_FISCAL = re.compile(r"fiscal|financial|\bfy|年度")
_SEASON = re.compile(r"season|saison|temporada")
_US_FISCAL_YEAR = -3


class Season(NamedTuple):
    """Years that do not start in January."""

    offset: int
    """Months from January of the year that is written to the start of that year."""
    first: int | None = None
    """The month, quarter or week that it starts with, if the file's order shows that."""
    only: float | None = None
    """The one year that passes New Year, among others that do not."""


@dataclass
class Seasons:
    entries: Entries
    cells: TimeCells
    options: ImportOptions

    @cached_property
    def season(self) -> Season | None:
        first, turning = self._turn
        if self.options.year_start:
            year, month = map(int, self.options.year_start.split("-"))
            earliest = self._earliest_year
            if abs(offset := 12 * (year - earliest) + month - 1) >= 12:
                detail = (
                    f"The table's earliest year is {earliest}, which cannot start in "
                    f"{self.options.year_start}. Give a month of {earliest - 1} or {earliest}."
                )
                raise InputError("invalid_request", detail, ("year_start",))
            return Season(offset, first)
        if first is None:
            return Season(_US_FISCAL_YEAR) if self.cells.are_fiscal_quarters else None
        unit = periods.counted_unit(self.entries.all[0].stamp.period)
        month = min(11, (first - 1) * 12 // new_year.IN_A_YEAR[unit])
        if self._names_first_year:
            return Season(month, first)
        if self._is_fiscal:
            return Season(month - 12 * (month >= 6), first)
        # The year that is written is taken for the one that holds most of the periods.
        numbers = [
            periods.counted_number(one.stamp.period)
            for one in self.entries.all
            if one.stamp.time in turning
        ]
        before = 2 * sum(number < first for number in numbers) > len(numbers)
        return Season(month - 12 * before, first, min(turning) if len(turning) == 1 else None)

    @cached_property
    def _turn(self) -> tuple[int | None, set[float]]:
        """The period with which the table's years start, and those that pass New Year."""
        units = {
            periods.counted_unit(one.stamp.period) for one in self.entries.all if one.stamp.period
        }
        # The rows of a line list are in no order, and `2019-W11` says which year it is of.
        if len(units) != 1 or self.entries.table.counts_rows or self.cells.are_numbered:
            return None, set()
        unit = units.pop()
        runs: list[new_year.Run] = []
        turning: set[float] = set()
        for entries in self.entries.by_series():
            years = defaultdict(list)
            for one in entries:
                if one.stamp.period:
                    years[one.stamp.time].append(periods.counted_number(one.stamp.period))
            runs += years.values()
            turning |= {year for year, run in years.items() if new_year.counted_on(run, unit)}
        return new_year.first_of_season(runs, unit), turning

    @cached_property
    def _earliest_year(self) -> int:
        found = []
        for cell in self.cells.distinct:
            with suppress(InputError):
                found.append(int(self.cells.read(cell, str, Log(), has_parts=True).time))
        return min(found, default=0)

    @cached_property
    def _names_first_year(self) -> bool:
        return self.cells.are_spans or bool(_SEASON.search(fold(self.cells.heading)))

    @cached_property
    def _is_fiscal(self) -> bool:
        written = [self.cells.heading, *map(as_text, self.cells.distinct[:1])]
        return bool(_FISCAL.search(fold(" ".join(written))))

    def in_calendar(self, stamp: Stamp) -> Stamp | float:
        """With the calendar's year for the season's; or the time, for a fiscal year's quarter."""
        season, unit = self.season, periods.counted_unit(stamp.period)
        if season is None or season.only not in (None, stamp.time) or stamp.time % 1:
            return stamp
        year, month = divmod(12 * int(stamp.time) + season.offset, 12)
        number = periods.counted_number(stamp.period)
        if season.first is None and unit == "quarter" and 0 < number < 5:
            return dates.start_of_months(12 * year + month + 3 * (number - 1), 3)
        first = month * new_year.IN_A_YEAR[unit] // 12 + 1
        return Stamp(float(year + (number < (season.first or first))), stamp.period)

    def tell(self, log: Log) -> None:
        season = self.season
        if season is None:
            if self._names_first_year or self._is_fiscal:
                log.warn(
                    Warn.fiscal_year,
                    "The years seem not to start in January, yet their parts were placed as if "
                    "they did, so times may be months out. Give year_start, the month in which "
                    f"the earliest starts, such as {self._earliest_year}-07.",
                )
            return
        written = int(season.only or self._earliest_year)
        year, month = divmod(12 * written + season.offset, 12)
        starts = f"The year {written} is taken to start in {year}-{month + 1:02}"
        if self.options.year_start:
            log.note(f"{starts}, and the others likewise.")
        elif self._names_first_year and season.first:
            log.warn(
                Warn.year_inferred,
                "Each season passes New Year, so its later rows are placed in its second year.",
            )
        else:
            reason = "it passes New Year" if season.first else "PEPFAR's fiscal years do"
            log.warn(
                Warn.fiscal_year,
                f"{starts}, as {reason}. If that is wrong, give year_start, the month in which "
                "the earliest year starts.",
            )
