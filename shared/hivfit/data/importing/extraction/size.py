"""The limit on observations, and how soon a table shows that it is past it."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import compress, islice
from typing import NamedTuple

from hivfit.data.importing.cells import figures
from hivfit.data.importing.cells.grid import Cell, Row, as_text, column_of, fold, texts_of
from hivfit.data.importing.cells.vocabulary import is_total
from hivfit.data.importing.extraction.sheet import Sheet
from hivfit.data.importing.selection.areas import Area
from hivfit.data.importing.selection.quantities import Candidate
from hivfit.data.importing.series.codes import is_code
from hivfit.errors import InputError

_ZEROS = str.maketrans("123456789", "000000000")
_IN_DIGITS = re.compile(r"0+(?:[-/.,]0+){1,2}(?:[T ]00?:00(?::00)?Z?)?")


class TooManyObservationsError(InputError):
    """Ends the reading of a whole file, where other errors end only that of an area."""


class Room(NamedTuple):
    """How many observations a reading may give."""

    most: int | None = None
    over_all_areas: bool = False

    def holds(self, count: int) -> bool:
        return self.most is None or count <= self.most

    def check(self, count: int) -> None:
        if self.holds(count):
            return
        what = "observations over all areas" if self.over_all_areas else "observations"
        raise TooManyObservationsError(
            "limit_exceeded",
            f"The number of {what} is over the limit of {self.most:,}. Read less of the file with "
            "column, filter or per, or raise max_observations (HIVFIT_MAX_OBSERVATIONS).",
            ("file",) if self.over_all_areas else ("series",),
        )


def check_at_a_glance(sheet: Sheet, area: Area, chosen: list[Candidate], room: Room) -> None:
    """Refuse before any time is parsed, if enough figures are sure to be observations.

    Whatever a sum, a gap or a second spelling of a time could take away is not counted here. What
    passes is counted exactly as it is read.
    """
    table, options = sheet.table, sheet.options
    are_added = options.sum or options.per or options.repeats == "sum" or table.counts_rows
    is_long = table.time_column is not None and not table.periods
    cells = sum(len(one.rows) * len(one.slots) for one in chosen)
    if room.most is None or room.holds(cells) or are_added or not is_long:
        return

    @cache
    def is_sure(cell: Cell) -> bool:
        # A 0 may fill a week 53 that its year does not have.
        value = figures.value_of(cell)
        return bool(value) and not is_code(value) and not figures.is_missing(cell, options.missing)

    count, kept = 0, {}
    for one in chosen:
        if id(one.rows) not in kept:
            kept[id(one.rows)] = _kept_rows(sheet, area, one.rows)
        rows, [slot, *others] = kept[id(one.rows)], one.slots
        if others or slot.period:
            continue
        sure = map(is_sure, column_of(rows, slot.columns["value"]))
        counted = list(islice(compress(rows, sure), room.most + 1 - count))
        when = column_of(counted, table.time_column)
        count += len(when) if options.repeats else _surely_distinct(when)
        room.check(count)


def _kept_rows(sheet: Sheet, area: Area, rows: list[Row]) -> list[Row]:
    """Some that outlast the choice among strata; none if there may be a question to ask."""
    are_replicates = sheet.options.repeats == "replicates"
    if not are_replicates and _differ(column_of(rows, sheet.table.time_column)):
        return rows
    for label in sheet.strata_of(area):
        texts = texts_of(rows, label.column)
        values = set(texts)
        if len(values) == 1 or (are_replicates and _numbers_replicates(label.heading, values)):
            continue
        totals = set(filter(is_total, values))
        rows = list(compress(rows, map(totals.__contains__, texts))) if len(totals) == 1 else []
    return rows if are_replicates or _differ(column_of(rows, sheet.table.time_column)) else []


def _numbers_replicates(heading: str, values: Iterable[str]) -> bool:
    return fold(heading) == "replicate" and all(map(str.isdigit, values))


def _differ(cells: list[Cell]) -> bool:
    return len(set(cells)) == len(cells)


def _surely_distinct(times: list[Cell]) -> int:
    """Of cells that all differ. Two dates do if they have their digits in the same places."""
    try:
        return len(set(map(float, times)))
    except ValueError:
        shapes = Counter("\n".join(map(as_text, times)).translate(_ZEROS).split("\n"))
    return max((n for shape, n in shapes.items() if _IN_DIGITS.fullmatch(shape)), default=0)
