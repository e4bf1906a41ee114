"""One area of one table as a data set, with the account of its reading."""

import hashlib
import re
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from pathlib import PureWindowsPath

from hivfit.data.dataset import Dataset
from hivfit.data.importing.cells.grid import listed, quoted
from hivfit.data.importing.checks import diagnostics
from hivfit.data.importing.extraction.joining import joined_series
from hivfit.data.importing.extraction.sheet import Sheet
from hivfit.data.importing.reading import ColumnReading, Imported, Log, Reading
from hivfit.data.importing.selection import quantities
from hivfit.data.importing.selection.areas import Area
from hivfit.data.importing.series.assembly import Draft, finish, name_series
from hivfit.data.importing.series.totals import is_addable
from hivfit.data.importing.tables.repairs import NO_LINE
from hivfit.errors import InputError
from hivfit.warning_codes import Warn

_MOST_SERIES = 500


@dataclass
class Extractor:
    """A table that may be read, among the `sheets` of its file."""

    sheet: Sheet
    sheets: list[str]
    others: list[Sheet] = field(default_factory=list)
    """The sheets whose series are joined to these."""

    def extract(self, area: Area) -> Imported:
        main, options = self.sheet, self.sheet.options
        log = main.table.log.copy()
        candidates = main.candidates(area, main.rows_of(area, log))
        joined = joined_series(main, self.others, area, candidates, log)
        added = [draft.source for _, draft in joined.values()]
        chosen = quantities.choose(main.without_copies(candidates, log) + added, options, log)
        if options.per and not options.column:
            chosen = _addable(chosen, log)
        if len(chosen) > _MOST_SERIES:
            detail = f"The table holds {len(chosen):,} series. Give column for those that you need."
            raise InputError("too_many_series", detail, ("column",))
        drafts = [
            joined[id(one)][1] if id(one) in joined else main.draft(one, area, log)
            for one in chosen
        ]
        drafts = _with_figures(drafts, area, log)
        name_series(drafts, options, log)
        series = {draft.name: finish(draft, log) for draft in drafts}
        diagnostics.compare_units(series, log)
        owners = [joined.get(id(draft.source), (main,))[0] for draft in drafts]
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
        dataset = dataset.model_copy(update={"name": options.name or self._name(dataset, area)})
        names = {id(draft.source): draft.name for draft in drafts}
        columns = [
            ColumnReading(heading=c.heading, series=names.get(id(c))) for c in candidates + added
        ]
        return Imported(dataset, self._reading(area, columns, log))

    def _name(self, dataset: Dataset, area: Area) -> str:
        """The same for the same reading of a file, and different for another."""
        digest = hashlib.sha256(dataset.model_dump_json().encode()).hexdigest()[:8]
        words = f"{PureWindowsPath(self.sheet.filename).stem[:60]} {area.name[:60]}"
        return "-".join([*(re.findall(r"[^\W_]+", words.lower()) or ["data"]), digest])

    def _reading(self, area: Area, columns: list[ColumnReading], log: Log) -> Reading:
        table, grid = self.sheet.table, self.sheet.table.grid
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


def _with_figures(drafts: list[Draft], area: Area, log: Log) -> list[Draft]:
    empty = [quoted(draft.source.heading) for draft in drafts if not draft.values]
    where = f" for {quoted(area.name)}" if area.name else ""
    drafts = [draft for draft in drafts if draft.values]
    if not drafts:
        detail = f"Every figure{where} is missing, in {listed(empty, 3)}. Choose other data."
        raise InputError("no_figures", detail, ("area",) if area.name else ("file",))
    if empty:
        log.warn(
            Warn.empty_series, f"Left out, as every figure{where} is missing: {listed(empty)}."
        )
    # A model starts at the earliest time, which should not be decades before the first figure.
    start = min(p.time for draft in drafts for p in draft.points if p.figure.value is not None)
    for draft in drafts:
        if draft.points[0].time < start:
            draft.points = [point for point in draft.points if point.time >= start]
            log.note(f"Times before {start:g} have no figures, and were left out.")
    return drafts
