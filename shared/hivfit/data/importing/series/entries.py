"""Every figure of a table with its time as written, for rules that need the order of rows."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hivfit.data.importing.cells.grid import Row, column_of, quoted
from hivfit.data.importing.cells.vocabulary import words
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.series import new_year
from hivfit.data.importing.series.time_cells import Stamp, TimeCells
from hivfit.data.importing.tables.columns import Label
from hivfit.data.importing.tables.table import Table
from hivfit.data.importing.tables.value_columns import Slot
from hivfit.errors import InputError


class Entry(NamedTuple):
    row: Row
    slot: Slot
    stamp: Stamp

    @property
    def place(self) -> tuple[int, int]:
        return self.row.line, self.slot.columns["value"]


@dataclass
class Entries:
    table: Table
    cells: TimeCells
    options: ImportOptions

    def stamp(self, row: Row, slot: Slot, log: Log) -> Stamp:
        cell = row.at(self.table.time_column) if slot.time is None else slot.time

        def place() -> str:
            line = row.line if slot.time is None else self.table.header[-1].line
            return f"{self.table.grid.place(line)} has {quoted(cell)} for a time"

        if not (self.table.periods or slot.period):
            return self.cells.read(cell, place, log, has_parts=False)
        apart = {unit: row.text(label.column) for unit, label in self.table.periods.items()}
        time, period = self.cells.read(cell, place, log, has_parts=True)
        return Stamp(time, {**period, **apart, **slot.period})

    @cached_property
    def in_step(self) -> bool:
        """Whether each column is another series at the rows' times, so that one stands for all."""
        slots = self.table.slots
        is_long = all(slot.time is None and not slot.period for slot in slots)
        return is_long and len({slot.heading for slot in slots}) == len(slots)

    def place_of(self, row: Row, slot: Slot) -> tuple[int, int]:
        """As `Entry.place` gives it."""
        return row.line, (self.table.slots[0] if self.in_step else slot).columns["value"]

    @cached_property
    def all(self) -> list[Entry]:
        """Of all areas, where times are numbered within a year. Faulty ones are left out."""
        table, found = self.table, []
        if not (table.periods or any(one.period for one in table.slots) or self.cells.are_numbered):
            return []
        columns = [table.time_column, *(label.column for label in table.periods.values())]
        stamps: dict[tuple[object, ...], Stamp] = {}
        slots = table.slots[:1] if self.in_step else table.slots
        for row in table.sound_rows():
            written = tuple(map(row.at, columns))
            for n, slot in enumerate(slots):
                if (key := (n, written)) not in stamps:
                    try:
                        stamps[key] = self.stamp(row, slot, Log())
                    except InputError:
                        continue
                found.append(Entry(row, slot, stamps[key]))
        return found

    def by_series(self) -> Iterator[list[Entry]]:
        """The entries of each area, stratum and column."""
        table = self.table
        columns = [label.column for label in table.labels if _tells_series_apart(label, table.rows)]
        groups = defaultdict(list)
        for one in self.all:
            groups[one.slot.heading, *map(one.row.at, columns)].append(one)
        yield from groups.values()

    @cached_property
    def counted_on(self) -> dict[tuple[int, int], float]:
        """By line and column, for weeks or months that name no year and start again at 1."""
        unit = self.cells.own_unit
        if unit is None or self.table.counts_rows:
            return {}
        found: dict[tuple[int, int], float] = {}
        plain, turning = [], []
        for entries in self.by_series():
            run = [int(one.stamp.time) if one.stamp.time % 1 == 0 else 0 for one in entries]
            counted = new_year.counted_on(run, unit)
            if counted is None or (self.options.repeats and len(set(run)) < len(run)):
                plain.append(entries)
            else:
                turning.append(dict(zip(counted, run, strict=True)))
                found |= zip((one.place for one in entries), map(float, counted), strict=True)
        # A series that begins after New Year is of the same weeks as one that passes it.
        later = {run: on for known in turning for on, run in sorted(known.items(), reverse=True)}
        for entries in plain:
            if all(one.stamp.time in later for one in entries):
                found |= {one.place: float(later[int(one.stamp.time)]) for one in entries}
        return found


def _tells_series_apart(label: Label, rows: list[Row]) -> bool:
    """A column of unknown meaning, or a patient's `id`, does if its values come again."""
    if label.kind is None or words(label.heading).split()[-1:] == ["id"]:
        return 2 * len(set(column_of(rows, label.column))) <= len(rows)
    return label.kind not in ("remark", "subperiod")
