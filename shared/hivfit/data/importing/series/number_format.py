"""How one table spells its numbers, and the questions that it leaves open."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from hivfit.data.importing.cells import figures
from hivfit.data.importing.cells.figures import Figure
from hivfit.data.importing.cells.grid import Cell, Row, cells_of, quoted
from hivfit.data.importing.cells.memory import MOST_REMEMBERED
from hivfit.data.importing.cells.roles import Role
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.tables.table import Table
from hivfit.data.importing.tables.value_columns import Slot
from hivfit.errors import Choice, InputError
from hivfit.warning_codes import Warn

_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class Spelling:
    table: Table
    options: ImportOptions
    _read: dict[Cell, tuple[Figure, str]] = field(default_factory=dict)
    """What each cell says, with any note on that."""

    @cached_property
    def decimal(self) -> str | None:
        """The mark that the table's own figures prove: `12.5` settles `1,046`."""
        if self.options.decimal:
            return self.options.decimal
        cells = figures.shapes_of(cells_of(self.table.sound_rows(), self.table.figure_columns()))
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
        figure = self._figure(row, slot.columns["value"], "value", log)
        if len(slot.columns) == 1 and slot.tested is None:
            return figure
        parts: dict[Role, Figure] = {
            role: self._figure(row, column, role, log)
            for role, column in slot.columns.items()
            if role not in ("value", "range")
        }
        if "range" in slot.columns:
            parts = self._range(row, slot.columns["range"], log) | parts
        if "lower" in parts or "upper" in parts:
            low = parts.get("lower") or Figure(figure.lower)
            high = parts.get("upper") or Figure(figure.upper)
            figure = figures.with_bounds(figure, low, high)
        if "sd" in parts and (parts["sd"].value or 0) > 0:
            figure = figure._replace(sd=parts["sd"].value)
        if slot.tested is not None:
            with suppress(InputError):
                figure = figure._replace(
                    trials=self._figure(row, slot.tested, "trials", Log()).value
                )
        return figure

    @cached_property
    def dash_is_told(self) -> bool:
        return bool(self.options.dash) or any(map(figures.is_dash, self.options.missing))

    @cached_property
    def dash_is_zero(self) -> bool:
        return self.options.dash == "zero" if self.dash_is_told else self.table.dash_is_zero

    def _range(self, row: Row, column: int, log: Log) -> dict[Role, Figure]:
        cell = row.at(column)
        found = {figures.parse_range(cell, mark) for mark in self.decimal or ".,"} - {None}
        if len(found) == 1 and (ends := found.pop()):
            return {"lower": ends[0], "upper": ends[1]}
        if not figures.is_missing(cell, self.options.missing):
            log.warn(
                Warn.bounds_not_read,
                f"Some ranges in column {column + 1} could not be read, and were left out. "
                "Write each as 800-1000, or give decimal.",
            )
        return {}

    def _figure(self, row: Row, column: int, role: Role, log: Log) -> Figure:
        cell = row.at(column)
        if cell in figures.DASHES and role == "value" and self.dash_is_zero:
            if self.options.dash:
                log.note("A dash is read as 0.")
            else:
                log.warn(
                    Warn.dash_as_zero,
                    "A dash is read as 0, as the table's totals or its legend show. "
                    "Give dash=missing if it is a gap.",
                )
            return Figure(0.0)
        if (found := self._read.get(cell)) is None:
            found = self._meaning(row, column)
            # As keys, 0.0 and -0.0 are the same.
            if cell != 0 and len(self._read) < MOST_REMEMBERED:
                self._read[cell] = found
        figure, note = found
        if note:
            log.note(note)
        return figure

    def _meaning(self, row: Row, column: int) -> tuple[Figure, str]:
        cell = row.at(column)
        if figures.is_missing(cell, self.options.missing):
            return Figure(), "" if cell == "" else f"{quoted(cell)} is read as missing."
        is_marked = isinstance(cell, str) and ("." in cell or "," in cell)
        is_plain = not isinstance(cell, str) or (cell.isascii() and not is_marked)
        mark = "." if is_plain else self.decimal
        if mark and (sure := figures.parse(cell, mark)):
            return sure, f"The decimal mark is a {_MARK_NAMES[mark]}." if is_marked else ""
        found = {mark: figures.parse(cell, mark) for mark in self.decimal or ".,"}
        readings = {mark: figure for mark, figure in found.items() if figure}
        if len(set(readings.values())) == 1:
            return next(iter(readings.values())), ""
        heading = " ".join(filter(None, (head.text(column) for head in self.table.header)))
        place = f"{self.table.grid.place(row.line)} has {quoted(cell)} under {quoted(heading)}"
        if readings:
            raise which_mark(place, {mark: f.value for mark, f in readings.items()})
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


def which_mark(place: str, values: dict[str, float | None]) -> InputError:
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
