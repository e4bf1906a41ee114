"""One table, and the drafts of series that its areas give."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import PureWindowsPath

from hivfit.data.importing.cells import figures, vocabulary
from hivfit.data.importing.cells.grid import Row, cells_of, clean, listed, quoted
from hivfit.data.importing.cells.periods import unit_of_heading
from hivfit.data.importing.checks.censoring import find_floors
from hivfit.data.importing.options import ImportOptions, Per
from hivfit.data.importing.reading import Log
from hivfit.data.importing.selection import quantities, treatment
from hivfit.data.importing.selection.areas import Area, find_areas
from hivfit.data.importing.selection.namesakes import Namesakes
from hivfit.data.importing.series import codes, counting, totals
from hivfit.data.importing.series.assembly import Draft
from hivfit.data.importing.series.number_format import Spelling
from hivfit.data.importing.series.strata import Point, Strata
from hivfit.data.importing.series.time_axis import Axis
from hivfit.data.importing.series.time_cells import TimeCells
from hivfit.data.importing.tables import line_list
from hivfit.data.importing.tables.columns import Label
from hivfit.data.importing.tables.header import COUNT_ROWS, is_called
from hivfit.data.importing.tables.table import Table
from hivfit.data.importing.tables.value_columns import Slot
from hivfit.errors import InputError
from hivfit.warning_codes import Warn

_FIRST_COMPARED = 20


@dataclass
class Sheet:
    """Holds what is worked out once for a table, however many areas are read from it."""

    table: Table
    path: str
    options: ImportOptions
    _floors: dict[tuple[str, ...], set[float]] = field(default_factory=dict)
    _strata: Strata | None = None

    @cached_property
    def areas(self) -> list[Area]:
        return find_areas(self.table, self.options)

    @cached_property
    def namesakes(self) -> Namesakes:
        return Namesakes(self.areas, self.table.time_column)

    @cached_property
    def filename(self) -> str:
        return clean(PureWindowsPath(self.path).name)[:200]

    @cached_property
    def spelling(self) -> Spelling:
        return Spelling(self.table, self.options)

    @cached_property
    def axis(self) -> Axis:
        return Axis(self.table, TimeCells(self.table, self.spelling, self.options), self.options)

    def candidates(self, area: Area, rows: list[Row]) -> list[quantities.Candidate]:
        found = quantities.find_candidates(self.table, area, rows, self.filename)
        if self.options.join_sheets:
            treatment.mark_treatment(found, lambda: self._cascade)
        return found

    @cached_property
    def _cascade(self) -> Slot | None:
        return treatment.middle_of_cascade(self.table, self.spelling.decimal or ".")

    def without_copies(
        self, candidates: list[quantities.Candidate], log: Log
    ) -> list[quantities.Candidate]:
        """Exports give one figure twice, as a number and as text for display."""
        if self.options.column or len(self.table.slots) == 1:
            return candidates
        # Of two copies, the one with columns of bounds is kept.
        ranked = sorted(candidates, key=lambda one: -len(one.slots[0].columns))
        generic = [one for one in ranked if vocabulary.is_generic(one.slots[0].heading)]
        copies = {
            id(one)
            for same_rows in _alike(generic, lambda one: one.rows[0].line)
            for same_start in _alike(same_rows, lambda one: self._contents(one, _FIRST_COMPARED))
            for same in _alike(same_start, self._contents)
            for one in same[1:]
        }
        for one in ranked:
            if id(one) in copies:
                log.note(f"{quoted(one.heading)} repeats another column, and was left out.")
        return [one for one in candidates if id(one) not in copies]

    def _contents(self, candidate: quantities.Candidate, most: int | None = None) -> object:
        found, unheard = [], Log()
        try:
            for row, slot in islice(candidate.entries(), most):
                figure = self.spelling.observation(row, slot, unheard)
                found.append(
                    (row.line, slot.time, *slot.period.items(), figure.value, figure.below)
                )
        except InputError:
            return id(candidate)
        return tuple(found)

    def floors_of(self, candidate: quantities.Candidate) -> set[float]:
        """Among the figures of the same indicator and heading, in every area."""
        columns = [label.column for label in self.table.labels if label.kind == "indicator"]
        first, own = candidate.rows[0], candidate.slots[0]
        names = tuple(map(first.text, columns))
        if (key := (own.heading, *names)) not in self._floors:
            slots = [slot for slot in self.table.slots if slot.heading == own.heading]
            cells = cells_of(self._by_indicator[names], [slot.columns["value"] for slot in slots])
            read = (figures.parse(cell, self.spelling.decimal or ".") for cell in cells)
            self._floors[key] = find_floors(filter(None, read))
        return self._floors[key]

    @cached_property
    def _by_indicator(self) -> dict[tuple[str, ...], list[Row]]:
        return quantities.rows_by_indicator(self.table, self.table.rows)

    def introduce(self, area: Area, of_each: bool, log: Log) -> None:
        if area.name:
            code = f" ({area.code})" if area.code else ""
            log.note(f"The area is {quoted(area.name + code)}.")
        if alike := self.namesakes.other_spellings(area, of_each):
            log.warn(
                Warn.similar_area,
                f"Rows for {listed(map(quoted, alike))} were not read. "
                f"If that is {quoted(area.name)} too, spell them alike.",
            )

    def rows_of(self, area: Area, log: Log) -> list[Row]:
        """Those that the filters keep, once they are known to line up with the header."""
        if area.inherited:
            log.warn(
                Warn.area_inherited, "Rows that name no area were taken to be of the one above."
            )
        faults = self.table.faults
        # A row with a separator inside a name may be one that the filters leave out.
        for row in area.rows if faults else ():
            if row.line in faults and not (
                self.options.filter and faults[row.line].code == "long_row"
            ):
                raise faults[row.line].error(row.line)
        rows = quantities.filtered(self.table, area.rows, self.options, log)
        for row in rows if faults or self.table.mended else ():
            if row.line in faults:
                raise faults[row.line].error(row.line)
            if row.line in self.table.mended:
                log.warn(
                    Warn.row_mended,
                    f"Line {row.line} is one cell short because its name and code have run "
                    "together. They were parted, so that each figure is under its own heading.",
                )
        # A separator inside a name cuts the name, so the row is not found among the area's.
        is_first = area.columns[:1] in ((), (0,))
        if line := self._first_long_row if is_first else next(iter(faults), None):
            log.warn(
                Warn.faulty_row, f"Line {line} does not line up with the header, and was not read."
            )
        return rows

    @cached_property
    def _first_long_row(self) -> int | None:
        return next((n for n, fault in self.table.faults.items() if fault.code == "long_row"), None)

    def strata_of(self, area: Area) -> list[Label]:
        """The columns that may split its series."""
        labels = [
            label
            for label in self.table.labels
            if label.column not in area.columns
            and label.kind not in ("indicator", "remark")
            and label not in self.table.periods.values()
        ]
        return sorted(labels, key=lambda label: label.kind == "code")

    def draft(self, candidate: quantities.Candidate, area: Area, log: Log) -> Draft:
        if candidate.quantity is treatment.ON_ART and not vocabulary.is_treated(
            candidate.described_by
        ):
            log.note(
                f"No heading says who is on treatment. {quoted(candidate.heading)} is taken for "
                "that, as the middle one of three nested counts: diagnosed, treated, suppressed."
            )
        if self.table.counts_rows:
            return Draft(candidate, self._counted(candidate, log))
        points, labels = self._points(candidate.entries(), log), self.strata_of(area)
        is_count = candidate.quantity is not None
        keep = "none" in map(str.casefold, self.options.missing)
        points = codes.without_codes(points, labels, is_count, keep, log)
        heading = candidate.described_by or candidate.heading
        summed, per = self._sums
        with self._offering_a_count():
            points = self._strata_for(candidate, labels).resolve(points, heading, log)
        if (
            self._measures_people
            and not self.options.repeats
            and line_list.names_each_person(self.table.labels, [point.row for point in points])
        ):
            log.warn(
                Warn.mixed_strata,
                f"Each figure of {quoted(candidate.heading)} is of another person. "
                "To count the cases, give count_rows.",
            )
        flags = self.table.grid.flags
        lines = {point.row.line for point in points} if flags else set()
        for row, slot in candidate.entries() if flags else ():
            flag = flags.get((row.line, slot.columns["value"]))
            if flag and (summed or row.line in lines):
                log.warn(Warn.flagged_figures, f"The publisher flags some figures for {flag}.")
        if totals.is_stock(candidate) and any(label.kind == "subperiod" for label in summed):
            log.warn(
                Warn.cumulative,
                f"{quoted(candidate.heading)} is a number at one time, so a sum over periods "
                "counts the same people again. Give per=year in place of sum.",
            )
        draft = Draft(candidate, points)
        if per and draft.values:
            draft.points = totals.add_up(draft, per, self.axis, log)
        return draft

    def _strata_for(self, candidate: quantities.Candidate, labels: list[Label]) -> Strata:
        """Columns of the same rows share theirs."""
        rows, last = candidate.rows, self._strata
        cells = len(rows) * len(candidate.slots)
        if last is None or last.rows is not rows or (last.cells, last.labels) != (cells, labels):
            last = self._strata = Strata(rows, cells, labels, self._sums[0], self.options)
        return last

    def _points(self, entries: Iterable[tuple[Row, Slot]], log: Log) -> list[Point]:
        time_of, observation = self.axis.time, self.spelling.observation
        return [
            Point(time, observation(row, slot, log), row)
            for row, slot in entries
            if (time := time_of(row, slot, log)) is not None
        ]

    @cached_property
    def _sums(self) -> tuple[list[Label], Per | None]:
        """To sum the times themselves, or months that run across, is to add them up by year."""
        table, summed, per = self.table, [], self.options.per
        across = {unit for slot in table.slots for unit in slot.period}
        for name in self.options.sum:
            is_label = any(is_called(name, one.heading, one.column) for one in table.labels)
            is_time = table.time_column is not None and is_called(
                name, table.time_heading() or "", table.time_column
            )
            is_part = unit_of_heading(name) and (across or not self.axis.cells.are_years)
            if not is_label and (is_time or is_part):
                per = per or "year"
            else:
                summed.append(table.label(name, "sum"))
        return summed, per

    def _counted(self, candidate: quantities.Candidate, log: Log) -> list[Point]:
        entries = (entry for entry in candidate.entries() if not self._is_undated(entry[0]))
        if lost := [str(row.line) for row in candidate.rows if self._is_undated(row)]:
            log.warn(
                Warn.faulty_row,
                f"{len(lost):,} of the cases have no time, and were not counted: "
                f"rows {listed(lost)}.",
            )
        points = self._points(entries, log)
        return points and counting.count_rows(points, self._extent, self._sums[1], self.axis, log)

    def _is_undated(self, row: Row) -> bool:
        return figures.is_missing(row.at(self.table.time_column), self.options.missing)

    @cached_property
    def _extent(self) -> list[float]:
        found, unheard = [], Log()
        for row in self.table.rows:
            with suppress(InputError):
                found.append(self.axis.time(row, self.table.slots[0], unheard))
        return sorted({time for time in found if time is not None})

    @contextmanager
    def _offering_a_count(self) -> Iterator[None]:
        """To add up the ages or the CD4 counts of a line list would be no answer."""
        try:
            yield
        except InputError as error:
            if error.code in ("ambiguous_strata", "repeated_time") and self._may_be_line_list:
                error.detail += " If each row is one case, give count_rows."
                error.choices.insert(0, COUNT_ROWS)
            raise

    @cached_property
    def _may_be_line_list(self) -> bool:
        table = self.table
        return table.time_column is not None and (
            line_list.names_each_case(table.header[-1], table.rows, table.time_column)
            or (self._measures_people and line_list.has_traits(table.labels))
        )

    @cached_property
    def _measures_people(self) -> bool:
        return line_list.measures_people([slot.heading for slot in self.table.slots])


def _alike(
    candidates: list[quantities.Candidate], key: Callable[[quantities.Candidate], object]
) -> list[list[quantities.Candidate]]:
    """The groups of several with one key."""
    groups = defaultdict(list)
    for one in candidates:
        groups[key(one)].append(one)
    return [group for group in groups.values() if len(group) > 1]
