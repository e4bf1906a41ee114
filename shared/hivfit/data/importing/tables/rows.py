"""Cells that lean on their neighbours, written out so that each row stands by itself."""

from collections import Counter
from itertools import islice

from hivfit.data.importing.cells import times
from hivfit.data.importing.cells.figures import is_figure
from hivfit.data.importing.cells.grid import Cell, Row, cells_of, column_of, fold
from hivfit.data.importing.reading import Log
from hivfit.data.importing.tables.columns import Label
from hivfit.warning_codes import Warn

_SIGNS = {"<", ">", "<=", ">=", "≤", "≥"}


def join_signs(body: list[Row], log: Log) -> None:
    """A column of nothing but `<` and `>` belongs to the figures beside it."""
    if _SIGNS.isdisjoint(cells_of(body)):
        return
    signed = {c for row in body for c, cell in enumerate(row.cells) if cell in _SIGNS}
    for column in sorted(signed):
        if any(row.at(column) not in (*_SIGNS, "=", "") for row in body if row.has_several()):
            continue
        marked = [row for row in body if row.at(column) in _SIGNS]
        for beside in (column + 1, column - 1):
            if beside >= 0 and any(is_figure(row.at(beside)) for row in marked):
                for row in marked:
                    if is_figure(row.at(beside)):
                        row.cells[beside] = row.text(column) + row.text(beside)
                for row in body:
                    if row.at(column) in (*_SIGNS, "=") and row.has_several():
                        row.cells[column] = ""
                log.note(f"The signs in column {column + 1} go with the figures beside them.")
                break


def join_limit_flags(head: Row, body: list[Row], log: Log) -> None:
    """Columns `below` and `above` that say true or false mark the `value` of their row."""
    columns = {fold(head.text(column)): column for column in head.filled()}
    for heading, sign in (("below", "<"), ("above", ">")):
        if heading not in columns or "value" not in columns:
            continue
        flag, value = columns[heading], columns["value"]
        if not {fold(row.text(flag)) for row in body} <= {"", "true", "false", "1", "0", "na"}:
            continue
        for row in body:
            if fold(row.text(flag)) in ("true", "1") and is_figure(row.at(value)):
                row.cells[value] = sign + row.text(value).lstrip(sign)
        head.cells[flag] = f"{heading} flag"
        log.note(f"The column {heading!r} marks the values that are limits.")


def fill_times(body: list[Row], column: int, labels: list[Label], log: Log) -> None:
    """A year that is written once holds for the months or strata under it."""
    parts = [label.column for label in labels if label.kind not in ("area", "code", "remark")]

    def counts(row: Row) -> bool:
        return column < len(row.cells) and any(map(is_figure, row.cells))

    cells = column_of(body, column)
    if "" not in cells:
        return
    blanks = sum(counts(row) for row, cell in zip(body, cells, strict=True) if cell == "")
    rows = list(islice(filter(counts, body), 3 * blanks + 1))
    # One blank among many is a slip, and is asked about.
    if 3 * blanks < len(rows):
        return
    keys = [tuple(map(row.text, parts)) for row in rows]
    blank = Counter(key for row, key in zip(rows, keys, strict=True) if row.at(column) == "")
    repeats = max(blank.values(), default=0) > 1
    time: Cell | None = None
    seen: set[tuple[str, ...]] = set()
    for row, key in zip(rows, keys, strict=True):
        if row.at(column) != "":
            time, seen = row.at(column) if times.is_time(row.at(column)) else None, set()
        elif time is not None and any(key) and key not in seen:
            last_total = row is rows[-1] and blank[key] == 1 and "total" in "".join(key).lower()
            # Under several times, a total that comes once, at the end, is of them all.
            if not last_total or blanks == len(rows) - 1:
                row.cells[column] = time
                filled = "Rows with no time were taken to be of the time above."
                if repeats:
                    log.note(filled)
                else:
                    log.warn(Warn.time_inherited, filled)
        seen.add(key)
