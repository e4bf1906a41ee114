"""Cells in rows: what a text file and a sheet have in common."""

import html
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from operator import attrgetter, itemgetter
from typing import NamedTuple

Cell = str | float
"""A float is a workbook's own number, which has no spelling to misread."""

_ENTITY = re.compile(r"&(?:[a-zA-Z]{2,8}|#\d{1,7}|#[xX][0-9a-fA-F]{1,6});")
_UNSEEN = re.compile(
    "\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b-\u200f\u2060\ufeff\ud800-\udfff]"
)


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def at(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def text(self, column: int | None) -> str:
        return as_text(self.at(column))

    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell != ""]

    def first(self) -> str:
        """The first that is filled."""
        return as_text(self.cells[0] or next(cell for cell in self.cells if cell != ""))

    def has_several(self) -> bool:
        return len(self.cells) - self.cells.count("") > 1

    def reaches(self, column: int) -> bool:
        """Whether it has anything in that column or beyond."""
        return len(self.cells) > column and any(cell != "" for cell in self.cells[column:])

    def sentence(self) -> str:
        return " ".join(as_text(cell) for cell in self.cells if cell != "")


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank."""

    rows: list[Row]
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    flags: dict[tuple[int, int], str] = field(default_factory=dict)
    """By line and column, the publisher's doubts about a figure."""
    opens_with_quotes: bool = False
    """Whether every line does, as when R writes the names of rows."""

    def place(self, line: int) -> str:
        return f"Line {line}" if self.sheet is None else f"Row {line} of {quoted(self.sheet)}"


def column_of(rows: list[Row], column: int | None) -> list[Cell]:
    if column is None:
        return [""] * len(rows)
    try:
        return [row.cells[column] for row in rows]
    except IndexError:
        return [row.at(column) for row in rows]


def texts_of(rows: list[Row], column: int | None) -> list[str]:
    return [cell if isinstance(cell, str) else as_text(cell) for cell in column_of(rows, column)]


def cells_of(rows: list[Row], columns: list[int] | None = None) -> Iterator[Cell]:
    """Those of some columns, or of all, in no set order."""
    cells = list(map(attrgetter("cells"), rows))
    if columns is None:
        return chain.from_iterable(cells)
    if len(columns) > 1 and min(map(len, cells), default=0) > max(columns):
        return chain.from_iterable(map(itemgetter(*columns), cells))
    return chain.from_iterable(column_of(rows, column) for column in columns)


def clean(text: str) -> str:
    """On one line, with plain single spaces, and without entities or invisible characters."""
    if "&" in text:
        text = _ENTITY.sub(lambda found: html.unescape(found.group()), text)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _UNSEEN.sub("", text))
    return " ".join(text.split())


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def fold(text: str) -> str:
    """For comparing names, whatever their case, accents, dashes and apostrophes."""
    if text.isascii():
        return " ".join(text.lower().replace("_", " ").split())
    plain = unicodedata.normalize("NFKD", text.casefold().replace("_", " "))
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return " ".join(re.sub("[\u2010-\u2015]", "-", plain).replace("\u2019", "'").split())


def quoted(cell: Cell) -> str:
    text = as_text(cell)
    return repr(text if len(text) <= 120 else f"{text[:120]}...")


def listed(texts: Iterable[str], most: int = 6) -> str:
    known = list(texts)
    rest = f" and {len(known) - most:,} more" if len(known) > most else ""
    return ", ".join(known[:most]) + rest
