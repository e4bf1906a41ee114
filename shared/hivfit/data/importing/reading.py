"""The account of how a file was read."""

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


class Log:
    """Notes and warnings as they arise, each once."""

    __slots__ = ("_notes", "_warnings")

    def __init__(self) -> None:
        self._notes: dict[str, None] = {}
        self._warnings: dict[tuple[str, str], Warn] = {}

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    @property
    def warnings(self) -> list[Notice]:
        return [code(message) for (_, message), code in self._warnings.items()]

    def note(self, sentence: str) -> None:
        self._notes[sentence] = None

    def warn(self, code: Warn, message: str) -> None:
        self._warnings[code.name, message] = code

    def has(self, code: Warn) -> bool:
        return code in self._warnings.values()

    def extend(self, other: "Log") -> None:
        self._notes |= other._notes
        self._warnings |= other._warnings

    def key(self) -> tuple[object, ...]:
        """Equal for two logs that say the same."""
        return *self._notes, *self._warnings
