"""One area of one table as a data set, with the account of its reading."""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import PureWindowsPath

from hivfit.data.dataset import Dataset
from hivfit.data.importing.cells import figures, vocabulary
from hivfit.data.importing.cells.grid import Row, clean, listed, quoted
from hivfit.data.importing.checks import diagnostics
from hivfit.data.importing.checks.censoring import find_floors
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import ColumnReading, Imported, Log, Reading
from hivfit.data.importing.selection import quantities, treatment
from hivfit.data.importing.selection.areas import Area, find_areas, other_spellings, same_area
from hivfit.data.importing.series.assembly import Draft, finish, name_series
from hivfit.data.importing.series.number_format import Spelling
from hivfit.data.importing.series.strata import Point, Strata
from hivfit.data.importing.series.time_axis import Axis
from hivfit.data.importing.tables.table import Table
from hivfit.data.importing.tables.value_columns import Slot
from hivfit.errors import InputError
from hivfit.warning_codes import Warn

_MOST_SERIES = 500


@dataclass
class Extractor:
    """Holds what is worked out once for a table, however many areas are read from it."""

    table: Table
    path: str
    sheets: list[str]
    options: ImportOptions
    others: list["Extractor"] = field(default_factory=list)
    """The sheets whose series are joined to these."""
    _floors: dict[tuple[str, ...], set[float]] = field(default_factory=dict)

    @cached_property
    def areas(self) -> list[Area]:
        return find_areas(self.table, self.options)

    @cached_property
    def filename(self) -> str:
        return clean(PureWindowsPath(self.path).name)[:200]

    @cached_property
    def _spelling(self) -> Spelling:
        return Spelling(self.table, self.options)

    @cached_property
    def _axis(self) -> Axis:
        return Axis(self.table, self._spelling, self.options.dates)

    def candidates(self, area: Area, rows: list[Row]) -> list[quantities.Candidate]:
        found = quantities.find_candidates(self.table, area, rows, self.filename)
        if self.options.join_sheets:
            treatment.mark_treatment(found, lambda: self._cascade)
        return found

    @cached_property
    def _cascade(self) -> Slot | None:
        return treatment.middle_of_cascade(self.table, self._spelling.decimal or ".")

    def extract(self, area: Area) -> Imported:
        log = self.table.log.copy()
        self._check_rows(area, log)
        rows = quantities.filtered(self.table, area.rows, self.options, log)
        candidates = self.candidates(area, rows)
        joined = self._joined(area, candidates, log)
        added = [draft.source for _, draft in joined.values()]
        chosen = quantities.choose(self._without_copies(candidates, log) + added, self.options, log)
        if len(chosen) > _MOST_SERIES:
            detail = f"The table holds {len(chosen):,} series. Give column for those that you need."
            raise InputError("too_many_series", detail, ("column",))
        drafts = [
            joined[id(one)][1] if id(one) in joined else self._draft(one, area, log)
            for one in chosen
        ]
        drafts = _with_figures(drafts, area, log)
        name_series(drafts, self.options, log)
        series = {draft.name: finish(draft, log) for draft in drafts}
        diagnostics.compare_units(series, log)
        owners = [joined.get(id(draft.source), (self,))[0] for draft in drafts]
        for sheet in (self, *self.others):
            if own := [d for d, owner in zip(drafts, owners, strict=True) if owner is sheet]:
                stem = PureWindowsPath(self.filename).stem
                diagnostics.doubt_surroundings(own, sheet.table, stem, log)
        for draft, owner in zip(drafts, owners, strict=True):
            diagnostics.doubt_floors(draft, partial(owner._floors_of, draft.source), log)
            diagnostics.doubt_steps(draft, series[draft.name], log)
        dataset = Dataset(
            description=area.name[:1000] or None, source=self.filename or None, series=series
        )
        dataset = dataset.model_copy(
            update={"name": self.options.name or self._name(dataset, area)}
        )
        names = {id(draft.source): draft.name for draft in drafts}
        columns = [
            ColumnReading(heading=c.heading, series=names.get(id(c))) for c in candidates + added
        ]
        return Imported(dataset, self._reading(area, columns, log))

    def _joined(
        self, area: Area, own: list[quantities.Candidate], log: Log
    ) -> dict[int, tuple["Extractor", Draft]]:
        """By the id of its source, each known quantity that only another sheet has."""
        held = {one.quantity.name: one for one in own if one.quantity}
        found: dict[str, tuple[Extractor, Draft]] = {}
        for other in self.others:
            sheet = quoted(other.table.grid.sheet or "")
            try:
                drafts = other._offered(area, set(held), log)
                for name in sorted(drafts.keys() & held.keys()):
                    _check_agreement(name, drafts.pop(name), self._draft(held[name], area, Log()))
            except InputError as error:
                log.warn(
                    Warn.sheet_unreadable, f"The sheet {sheet} was passed over. {error.detail}"
                )
                continue
            for name, draft in drafts.items():
                first, kept = found.setdefault(name, (other, draft))
                if first is other:
                    log.note(f"{quoted(draft.source.heading)} is joined from the sheet {sheet}.")
                elif _figures(draft) != _figures(kept):
                    message = (
                        f"The sheet {sheet} has other figures for {name}, which were not read."
                    )
                    log.warn(Warn.sheets_disagree, message)
        return {id(draft.source): (sheet, draft) for sheet, draft in found.values()}

    def _offered(self, elsewhere: Area, held: set[str], log: Log) -> dict[str, Draft]:
        """This sheet's series for an area of another, if some are not among those `held` there."""
        if (area := same_area(elsewhere, self.areas)) is None:
            return {}
        wanted = {one.quantity.name for one in self.candidates(area, area.rows) if one.quantity}
        if not wanted - held:
            return {}
        rows = quantities.filtered(self.table, area.rows, self.options, log)
        drafts = {}
        for one in self._without_copies(self.candidates(area, rows), log):
            if one.quantity:
                if (name := one.quantity.name) in drafts and name not in held:
                    raise InputError("ambiguous_column", f"Several of its columns could be {name}.")
                drafts[name] = self._draft(one, area, Log() if name in held else log)
        return drafts

    def _without_copies(
        self, candidates: list[quantities.Candidate], log: Log
    ) -> list[quantities.Candidate]:
        """Exports give one figure twice, as a number and as text for display."""
        if self.options.column:
            return candidates
        firsts: dict[object, quantities.Candidate] = {}
        # Of two copies, the one with columns of bounds is kept.
        for one in sorted(candidates, key=lambda one: -len(one.entries[0][1].columns)):
            key: object = id(one)
            if vocabulary.is_generic(one.entries[0][1].heading) and len(self.table.slots) > 1:
                with suppress(InputError):
                    read = [self._spelling.observation(*entry, Log()) for entry in one.entries]
                    places = [
                        (row.line, slot.time, *slot.period.items()) for row, slot in one.entries
                    ]
                    key = (*places, *((figure.value, figure.below) for figure in read))
            if firsts.setdefault(key, one) is not one:
                log.note(f"{quoted(one.heading)} repeats another column, and was left out.")
        kept = set(map(id, firsts.values()))
        return [one for one in candidates if id(one) in kept]

    def _floors_of(self, candidate: quantities.Candidate) -> set[float]:
        """Among the figures of the same indicator and heading, in every area."""
        columns = [label.column for label in self.table.labels if label.kind == "indicator"]
        first, own = candidate.entries[0]
        names = tuple(map(first.text, columns))
        if (key := (own.heading, *names)) not in self._floors:
            rows = [row for row in self.table.rows if tuple(map(row.text, columns)) == names]
            slots = [slot for slot in self.table.slots if slot.heading == own.heading]
            cells = (row.at(slot.columns["value"]) for row in rows for slot in slots)
            read = (figures.parse(cell, self._spelling.decimal or ".") for cell in cells)
            self._floors[key] = find_floors(filter(None, read))
        return self._floors[key]

    def _check_rows(self, area: Area, log: Log) -> None:
        if area.name:
            code = f" ({area.code})" if area.code else ""
            log.note(f"The area is {quoted(area.name + code)}.")
        if alike := other_spellings(area, self.areas, self.table.time_column):
            log.warn(
                Warn.similar_area,
                f"Rows for {listed(map(quoted, alike))} were not read. "
                f"If that is {quoted(area.name)} too, spell them alike.",
            )
        if area.inherited:
            log.warn(
                Warn.area_inherited, "Rows that name no area were taken to be of the one above."
            )
        for row in area.rows:
            if row.line in self.table.faults:
                raise self.table.faults[row.line]
            if row.line in self.table.mended:
                log.warn(
                    Warn.row_mended,
                    f"Line {row.line} is one cell short because its name and code have run "
                    "together. They were parted, so that each figure is under its own heading.",
                )
        # A separator inside a name cuts the name, so the row is not found among the area's.
        for line, fault in self.table.faults.items():
            if fault.code == "long_row" or area.columns[:1] not in ((), (0,)):
                log.warn(
                    Warn.faulty_row,
                    f"Line {line} does not line up with the header, and was not read.",
                )
                break

    def _draft(self, candidate: quantities.Candidate, area: Area, log: Log) -> Draft:
        spelling = self._spelling
        if candidate.quantity is treatment.ON_ART and not vocabulary.is_treated(
            candidate.described_by
        ):
            log.note(
                f"No heading says who is on treatment. {quoted(candidate.heading)} is taken for "
                "that, as the middle one of three nested counts: diagnosed, treated, suppressed."
            )
        points = [
            Point(self._axis.time(row, slot, log), spelling.observation(row, slot, log), row)
            for row, slot in candidate.entries
        ]
        summed = [self.table.label(name, "sum") for name in self.options.sum]
        labels = [
            label
            for label in self.table.labels
            if label.column not in area.columns
            and label.kind not in ("indicator", "remark")
            and label not in self.table.periods.values()
        ]
        labels.sort(key=lambda label: label.kind == "code")
        heading = candidate.described_by or candidate.heading
        points = Strata(labels, summed, self.options).resolve(points, heading, log)
        lines = {point.row.line for point in points}
        for row, slot in candidate.entries:
            flag = self.table.grid.flags.get((row.line, slot.columns["value"]))
            if flag and (summed or row.line in lines):
                log.warn(Warn.flagged_figures, f"The publisher flags some figures for {flag}.")
        return Draft(candidate, points)

    def _name(self, dataset: Dataset, area: Area) -> str:
        """The same for the same reading of a file, and different for another."""
        digest = hashlib.sha256(dataset.model_dump_json().encode()).hexdigest()[:8]
        words = f"{PureWindowsPath(self.filename).stem[:60]} {area.name[:60]}"
        return "-".join([*(re.findall(r"[^\W_]+", words.lower()) or ["data"]), digest])

    def _reading(self, area: Area, columns: list[ColumnReading], log: Log) -> Reading:
        table, grid = self.table, self.table.grid
        return Reading(
            notes=log.notes,
            warnings=log.warnings,
            format="text" if grid.sheet is None else "workbook",
            layout="wide" if table.time_column is None else "long",
            header_rows=[row.line for row in table.header],
            columns=columns,
            encoding=grid.encoding,
            separator=grid.separator,
            decimal=self._spelling.decimal,
            sheet=grid.sheet,
            sheets=self.sheets,
            time_column=table.time_heading(),
            area=area.name or None,
            area_code=area.code,
            areas=[one.name for one in self.areas if one.name],
        )


def _figures(draft: Draft) -> set[tuple[float, figures.Figure]]:
    return {(point.time, point.figure) for point in draft.points}


def _check_agreement(name: str, theirs: Draft, ours: Draft) -> None:
    own = {point.time: point.figure.value for point in ours.points}
    for point in theirs.points:
        if len({own.get(point.time), point.figure.value} - {None}) > 1:
            detail = f"It has other figures for {name}, so it may be of another place or round."
            raise InputError("ambiguous_sheet", detail)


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
