"""One area of one table as a data set, with the account of its reading."""

import hashlib
import math
import re
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from pathlib import PureWindowsPath
from typing import NamedTuple

from hivfit.data.dataset import Dataset
from hivfit.data.importing.cells.grid import listed, quoted
from hivfit.data.importing.checks import diagnostics
from hivfit.data.importing.extraction.joining import joined_series
from hivfit.data.importing.extraction.sheet import Sheet
from hivfit.data.importing.extraction.size import Room, check_at_a_glance
from hivfit.data.importing.reading import ColumnReading, Log, Reading
from hivfit.data.importing.selection import quantities
from hivfit.data.importing.selection.areas import Area
from hivfit.data.importing.series.assembly import Draft, finish, name_series
from hivfit.data.importing.series.strata import time_of
from hivfit.data.importing.series.totals import is_addable
from hivfit.data.importing.tables.repairs import NO_LINE
from hivfit.errors import InputError
from hivfit.warning_codes import Warn

_MOST_SERIES = 500


class Drafted(NamedTuple):
    """An area that has been read far enough to know its size."""

    area: Area
    candidates: list[quantities.Candidate]
    drafts: list[Draft]
    owners: list[Sheet]
    log: Log

    @property
    def observations(self) -> int:
        return sum(len(draft.points) for draft in self.drafts)


@dataclass
class Extractor:
    """A table that may be read, among the `sheets` of its file."""

    sheet: Sheet
    sheets: list[str]
    others: list[Sheet] = field(default_factory=list)
    """The sheets whose series are joined to these."""

    def draft(self, area: Area, room: Room) -> Drafted:
        main, options, log = self.sheet, self.sheet.options, Log()
        candidates = main.candidates(area, main.rows_of(area, log))
        joined = joined_series(main, self.others, area, candidates, log)
        added = [draft.source for _, draft in joined.values()]
        chosen = quantities.choose(main.without_copies(candidates, log) + added, options, log)
        if options.per and not options.column:
            chosen = _addable(chosen, log)
        if len(chosen) > _MOST_SERIES:
            detail = f"The table holds {len(chosen):,} series. Give column for those that you need."
            raise InputError("too_many_series", detail, ("column",))
        check_at_a_glance(main, area, [one for one in chosen if id(one) not in joined], room)
        each = (
            joined[id(one)][1] if id(one) in joined else main.draft(one, area, log)
            for one in chosen
        )
        drafts = _with_figures(each, area, room, log)
        name_series(drafts, options, log)
        owners = [joined.get(id(draft.source), (main,))[0] for draft in drafts]
        return Drafted(area, candidates + added, drafts, owners, log)

    def finish(self, drafted: Drafted, of_each: bool = False) -> tuple[Dataset, Log]:
        """`of_each` says that every other area is read too."""
        main, options, log = self.sheet, self.sheet.options, Log()
        area, _, drafts, owners, said = drafted
        log.extend(main.table.log)
        main.introduce(area, of_each, log)
        log.extend(said)
        series = {draft.name: finish(draft, log) for draft in drafts}
        diagnostics.compare_units(series, log)
        for sheet in (main, *self.others):
            if own := [d for d, owner in zip(drafts, owners, strict=True) if owner is sheet]:
                stem = PureWindowsPath(self.sheet.filename).stem
                diagnostics.doubt_surroundings(own, sheet.table, stem, log)
        for draft, owner in zip(drafts, owners, strict=True):
            diagnostics.doubt_floors(draft, partial(owner.floors_of, draft.source), log)
            diagnostics.doubt_steps(draft, series[draft.name], log)
            if not (owner.spelling.dash_is_zero or owner.spelling.dash_is_told):
                diagnostics.doubt_dashes(draft, bool(options.sum or options.per), log)
        dated = all(owner.axis.cells.are_dates for owner in owners)
        if dated and any(0 < b - a < 0.99 for s in series.values() for a, b in pairwise(s.time)):
            log.note(
                "Rows are less than a year apart, and times are in years. If the model's rates are "
                "per day, week or month, set its time_unit, and the dates are converted to that."
            )
        dataset = Dataset(
            description=area.name[:1000] or None,
            source=self.sheet.filename or None,
            dated=dated or None,
            series=series,
        )
        return dataset.model_copy(update={"name": options.name or self._name(dataset, area)}), log

    def _name(self, dataset: Dataset, area: Area) -> str:
        """The same for the same reading of a file, and different for another."""
        digest = hashlib.sha256(dataset.model_dump_json().encode()).hexdigest()[:8]
        words = f"{PureWindowsPath(self.sheet.filename).stem[:60]} {area.name[:60]}"
        return "-".join([*(re.findall(r"[^\W_]+", words.lower()) or ["data"]), digest])

    def reading(self, drafted: Drafted, log: Log) -> Reading:
        table, grid, area = self.sheet.table, self.sheet.table.grid, drafted.area
        names = {id(draft.source): draft.name for draft in drafted.drafts}
        columns = [
            ColumnReading(heading=one.heading, series=names.get(id(one)))
            for one in drafted.candidates
        ]
        return Reading(
            notes=log.notes,
            warnings=log.warnings,
            format="text" if grid.sheet is None else "workbook",
            layout="wide" if table.time_column is None else "long",
            header_rows=[row.line for row in table.header if row.line != NO_LINE],
            columns=columns,
            encoding=grid.encoding,
            separator=grid.separator,
            decimal=self.sheet.spelling.decimal,
            sheet=grid.sheet,
            sheets=self.sheets,
            time_column=table.time_heading(),
            area=area.name or None,
            area_code=area.code,
            areas=[one.name for one in self.sheet.areas if one.name],
        )


def _addable(chosen: list[quantities.Candidate], log: Log) -> list[quantities.Candidate]:
    counts = list(filter(is_addable, chosen))
    if counts and (rates := [quoted(one.heading) for one in chosen if not is_addable(one)]):
        log.note(f"Rates and averages do not add up, and were left out: {listed(rates, 3)}.")
    return counts or chosen


def _with_figures(each: Iterable[Draft], area: Area, room: Room, log: Log) -> list[Draft]:
    """No more of them are read than it takes to pass the limit."""
    drafts, empty, start, count = [], [], math.inf, 0
    for draft in each:
        first = next((p.time for p in draft.points if p.figure.value is not None), None)
        if first is None:
            empty.append(quoted(draft.source.heading))
            continue
        drafts.append(draft)
        # A model starts at the earliest time, which should not be decades before the first figure.
        if first < start:
            start, count = first, sum(_count_from(first, one) for one in drafts)
        else:
            count += _count_from(start, draft)
        room.check(count)
    where = f" for {quoted(area.name)}" if area.name else ""
    if not drafts:
        detail = f"Every figure{where} is missing, in {listed(empty, 3)}. Choose other data."
        raise InputError("no_figures", detail, ("area",) if area.name else ("file",))
    if empty:
        log.warn(
            Warn.empty_series, f"Left out, as every figure{where} is missing: {listed(empty)}."
        )
    for draft in drafts:
        if draft.points[0].time < start:
            draft.points = [point for point in draft.points if point.time >= start]
            log.note(f"Times before {start:g} have no figures, and were left out.")
    return drafts


def _count_from(start: float, draft: Draft) -> int:
    return len(draft.points) - bisect_left(draft.points, start, key=time_of)
