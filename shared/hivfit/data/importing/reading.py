"""The account of how a file was read."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from hivfit.data.dataset import Dataset
from hivfit.errors import InputError
from hivfit.schema import Notice, Schema, Warnings
from hivfit.warning_codes import Warn


class ColumnReading(Schema):
    """A column or indicator of the file that holds figures."""

    heading: str
    """What to give as `column` to read it."""
    series: str | None = None
    """The series that it became; absent if it was left out."""


class Reading(Schema):
    """How a file was read."""

    notes: list[str]
    """Each decision, in a plain sentence."""
    warnings: Warnings
    """Empty when nothing casts doubt on the figures."""
    format: Literal["text", "workbook"]
    layout: Literal["long", "wide"]
    """Times run down a `long` table and across a `wide` one."""
    header_rows: list[int]
    """Lines or rows, counted from 1."""
    columns: list[ColumnReading]
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    """Absent if no figure shows the decimal mark."""
    sheet: str | None = None
    sheets: list[str]
    """All the sheets of a workbook."""
    time_column: str | None = None
    area: str | None = None
    area_code: str | None = None
    areas: list[str]
    """All the areas in the table."""


class Imported(NamedTuple):
    dataset: Dataset
    reading: Reading


class AreaReading(NamedTuple):
    """One area of a file: its data set, or why it has none."""

    name: str
    code: str | None
    outcome: Dataset | InputError
    warnings: list[Notice]


@dataclass
class Log:
    """Notes and warnings as they arise, each once."""

    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, code: Warn, message: str) -> None:
        if (notice := code(message)) not in self.warnings:
            self.warnings.append(notice)

    def copy(self) -> "Log":
        return Log(list(self.notes), list(self.warnings))
