"""A table of results, and its CSV."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

Cell = bool | int | float | str | None

_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


class Table:
    """`rows` may be a generator, so that listing a job's tables does not fill them."""

    def __init__(
        self,
        name: str,
        title: str,
        columns: Sequence[str],
        rows: Iterable[Sequence[Cell]],
        *,
        summary: bool = False,
    ) -> None:
        self.name = name
        self.title = title
        self.columns = _distinct(columns)
        self.summary = summary
        """Whether it is one of the few that tell the result at a glance."""
        self._source = rows

    @cached_property
    def rows(self) -> list[list[Cell]]:
        return [list(row) for row in self._source]

    def with_column(self, name: str, source: str, derive: Callable[[Cell], Cell]) -> "Table":
        index = self.columns.index(source)
        rows = ([*row, derive(row[index])] for row in self._source)
        return Table(self.name, self.title, [*self.columns, name], rows, summary=self.summary)

    def records(self) -> list[dict[str, Cell]]:
        """The rows by column name, as `pandas.DataFrame` takes them."""
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def csv(self) -> str:
        """RFC 4180, with every digit of each number."""
        buffer = io.StringIO()
        writer = csv.writer(buffer)
        writer.writerow(map(_csv_cell, self.columns))
        writer.writerows(map(_csv_cell, row) for row in self.rows)
        text = buffer.getvalue()
        # Without the mark Excel reads UTF-8 in a legacy code page.
        return text if text.isascii() else "\ufeff" + text

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self.rows)} rows of {', '.join(self.columns)}>"


def one_row(name: str, title: str, cells: Mapping[str, Cell], *, summary: bool = True) -> Table:
    return Table(name, title, list(cells), [list(cells.values())], summary=summary)


def by_time(
    name: str,
    title: str,
    time: Sequence[float],
    series: Mapping[str, Sequence[Cell]],
    *,
    summary: bool = False,
) -> Table:
    rows = zip(time, *series.values(), strict=True)
    return Table(name, title, ["time", *series], rows, summary=summary)


def _distinct(columns: Sequence[str]) -> list[str]:
    """A user's state may be named like one of our own columns."""
    taken: dict[str, None] = {}
    for column in columns:
        name, count = column, 1
        while name in taken:
            count += 1
            name = f"{column} ({count})"
        taken[name] = None
    return list(taken)


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        # A spreadsheet would run it as a formula.
        return "'" + cell
    return cell
