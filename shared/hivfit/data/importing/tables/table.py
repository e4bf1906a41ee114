"""A table: its columns understood, and its rows of data told from the rest."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from hivfit.data.importing.cells.grid import Grid, Row, quoted
from hivfit.data.importing.cells.periods import Unit
from hivfit.data.importing.reading import Log
from hivfit.data.importing.tables.columns import Label
from hivfit.data.importing.tables.header import is_called
from hivfit.data.importing.tables.value_columns import Slot
from hivfit.errors import InputError, suggest


class Fault(NamedTuple):
    """A way in which rows fail to line up with the header."""

    code: str
    error: Callable[[int], InputError]
    """For such a row on a given line."""


@dataclass
class Table:
    grid: Grid
    header: list[Row]
    titles: list[str]
    time_column: int | None
    """None in a wide table."""
    labels: list[Label]
    slots: list[Slot]
    log: Log
    rows: list[Row] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """The rows under the header that hold no data, such as footnotes."""
    faults: dict[int, Fault] = field(default_factory=dict)
    """By line. A faulty row stops only a reading that needs it."""
    mended: set[int] = field(default_factory=set)
    """Lines in which a name and a code had run together."""
    periods: dict[Unit, Label] = field(default_factory=dict)
    """The columns that place each row within its year."""
    sections: dict[int, str] = field(default_factory=dict)
    """By line, the last heading that stands by itself above a row."""
    counts_rows: bool = False
    """Whether each row is one case, and was given a last cell of 1."""
    dash_is_zero: bool = False
    """Whether its totals or its legend show that."""

    def label(self, wanted: str, option: str) -> Label:
        for label in sorted(self.labels, key=lambda label: label.heading != wanted):
            if is_called(wanted, label.heading, label.column):
                return label
        hint = suggest(wanted, (label.heading for label in self.labels))
        detail = f"There is no column of labels {quoted(wanted)}; {hint}"
        raise InputError("unknown_column", detail, (option,))

    def sound_rows(self) -> list[Row]:
        return (
            [row for row in self.rows if row.line not in self.faults] if self.faults else self.rows
        )

    def figure_columns(self) -> list[int]:
        return [column for slot in self.slots for column in slot.columns.values()]

    def time_heading(self) -> str | None:
        if self.time_column is None:
            return None
        written = (row.text(self.time_column) for row in reversed(self.header))
        return next(filter(None, written), f"#{self.time_column + 1}")
