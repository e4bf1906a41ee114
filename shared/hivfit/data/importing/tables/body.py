"""The rows under a header: which hold data, and whether they line up with it."""

import math
import re
from collections import Counter
from functools import partial
from itertools import pairwise

from hivfit.data.importing.cells import times
from hivfit.data.importing.cells.figures import is_figure, is_missing
from hivfit.data.importing.cells.grid import Row, as_text, column_of, fold, listed, quoted
from hivfit.data.importing.cells.periods import is_moment
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.tables.columns import CODE
from hivfit.data.importing.tables.header import long_row
from hivfit.data.importing.tables.table import Fault, Table
from hivfit.errors import Choice, InputError
from hivfit.warning_codes import Warn

_FOOTER = re.compile(
    r"[#*†©]|(?:data )?(?:sources?|(?:foot)?notes?|last updated|generated"
    r"|fonte|fuente|quelle|notas?|legend[ae]?|leyenda)\b",
    re.I,
)
_SUMMARY = re.compile(r"(?:grand |sub)?totals?\b.*|sum|mean|average|all years", re.I)


def gather_rows(table: Table, body: list[Row]) -> None:
    columns = table.figure_columns()
    aside = []
    other_header: Row | None = None
    section, in_footnotes = "", False
    heads = [head.cells for head in table.header]
    legend = _start_of_legend(table, body, columns)
    for row, is_plain in zip(body, _plainly_data(table, body, columns), strict=True):
        if (
            row.line >= legend
            or row.cells in heads
            or (in_footnotes and not any(is_figure(row.at(column)) for column in columns))
        ):
            aside.append(row)
        elif is_plain or _is_data(table, row, columns):
            if other_header is not None:
                raise InputError(
                    "several_tables",
                    f"{table.grid.place(other_header.line)} ({quoted(other_header.sentence())}) "
                    "seems to head a second table. Remove it, or put each table in its own file.",
                    ("file",),
                )
            table.rows.append(row)
            if section:
                table.sections[row.line] = section
        else:
            aside.append(row)
            worded = any(not is_missing(row.at(column)) for column in columns)
            first = row.first()
            if worded and table.rows and not (_FOOTER.match(first) or _SUMMARY.fullmatch(first)):
                other_header = row
            in_footnotes = bool(table.rows) and first.lower().startswith("footnote")
            if len(row.filled()) == 1 and not _FOOTER.match(first):
                section = first
    table.remarks = [row.sentence() for row in aside[:50] if row.cells != table.header[-1].cells]
    if aside:
        shown = listed((f"{row.line} ({quoted(row.sentence()[:60])})" for row in aside), 4)
        table.log.note(f"Rows that hold no data were left out: {shown}.")
    if not table.rows:
        raise InputError("no_figures", "The table has a header and no rows of data.", ("file",))


def _plainly_data(table: Table, body: list[Row], columns: list[int]) -> list[bool]:
    """Most rows of a long table show that they hold data without their times being parsed."""
    if table.time_column is None:
        return [False] * len(body)
    firsts, when = column_of(body, 0), column_of(body, table.time_column)
    # Where the times come first, their digits show that no row starts as a footer does.
    names = {cell for cell in set(firsts) if isinstance(cell, str)} if table.time_column else set()
    doubtful = {name for name in names if not name or _FOOTER.match(name)}
    if table.counts_rows:
        filled = [row.has_several() for row in body]
    else:
        cells = column_of(body, columns[0])
        filled = [*map(set(filter(is_figure, set(cells))).__contains__, cells)]
    return [
        is_filled and first not in doubtful and (not isinstance(time, str) or time[:1].isdigit())
        for first, time, is_filled in zip(firsts, when, filled, strict=True)
    ]


def _start_of_legend(table: Table, body: list[Row], columns: list[int]) -> float:
    """The line from which notes follow the last figures, after a blank line or a heading."""
    ends = (n for n in reversed(range(len(body))) if _could_be_data(table, body[n], columns))
    last = next(ends, len(body))
    for above, row in pairwise(body[last:]):
        if row.line > above.line + 1 or len(row.filled()) == 1 or _FOOTER.match(row.text(0)):
            return row.line
    return math.inf


def _could_be_data(table: Table, row: Row, columns: list[int]) -> bool:
    if table.counts_rows or times.is_calendar_time(row.at(table.time_column)):
        return _is_data(table, row, columns)
    cells = [row.at(column) for column in columns[:200]]
    gaps = len(row.filled()) > 1 and any(c != "" for c in cells) and all(map(is_missing, cells))
    return gaps or any(map(is_figure, cells)) or _is_shifted(table, row)


def _is_shifted(table: Table, row: Row) -> bool:
    """A separator inside a name pushes the figures beyond the header's end."""
    beyond = row.cells[max(len(head.cells) for head in table.header) :]
    return table.grid.sheet is None and any(map(is_figure, beyond))


def _is_data(table: Table, row: Row, columns: list[int]) -> bool:
    first = row.first()
    if table.time_column is None:
        if _FOOTER.match(first):
            return sum(is_figure(row.at(column)) for column in columns[:200]) > 1
        return row.has_several() or any(is_figure(row.at(column)) for column in columns[:200])
    when = row.at(table.time_column)
    if is_moment(when):
        return not (first.startswith("#") and not is_missing(first))
    if _FOOTER.match(first):
        return False
    if _is_shifted(table, row):
        return True
    if _SUMMARY.fullmatch(as_text(when) or first):
        return False
    if table.counts_rows:
        return row.has_several()
    return any(is_figure(row.at(column)) for column in columns[:200]) or (
        row.has_several() and any(map(is_figure, row.cells))
    )


def check_widths(table: Table, options: ImportOptions) -> None:
    """A cell too many or too few would put figures under the wrong headings."""
    used = max(max(row.filled()) for row in table.header) + 1
    used = max(used, (table.time_column or 0) + 1)
    if table.grid.sheet is not None:
        if beside := [str(row.line) for row in table.rows if row.reaches(used)]:
            table.log.warn(
                Warn.cells_without_heading,
                f"Cells to the right of the last heading were left out, in rows {listed(beside)}.",
            )
        return
    widths = Counter([len(row.cells) for row in table.rows])
    [(usual, _)] = widths.most_common(1)
    written = max(len(row.cells) for row in table.header)
    if widths.keys() == {used}:
        return
    short_row = partial(_short_row, written=written)
    long = partial(long_row, named=used, separator=table.grid.separator)
    too_short = {count: Fault("short_row", partial(short_row, count=count)) for count in widths}
    too_long = {count: Fault("long_row", partial(long, count=count)) for count in widths}
    for row in table.rows:
        count = len(row.cells)
        short = count < max(used, min(usual, written))
        if short and count + 1 >= used and _parted(table, row):
            table.mended.add(row.line)
        elif short and options.short_rows is None and (count > 1 or table.time_column is None):
            table.faults[row.line] = too_short[count]
        elif row.reaches(used) or count > max(usual, written):
            table.faults[row.line] = too_long[count]


def _short_row(line: int, count: int, written: int) -> InputError:
    return InputError(
        "short_row",
        f"Line {line} has {count} cells and the header has {written}, so its figures "
        "may be under the wrong headings. Mend it, or give short_rows=pad.",
        ("short_rows",),
        [Choice("short_rows", "pad", "The cells that a short row lacks are its last")],
    )


def _parted(table: Table, row: Row) -> bool:
    """Part a name from the code that has run into it, if the code's own cell holds none."""
    for label in table.labels:
        if label.kind == "code" and label.column > 0 and not CODE.fullmatch(row.text(label.column)):
            found = re.fullmatch(r"(.*[^A-Z])([A-Z]{3})", row.text(label.column - 1))
            if found and fold(found[1]):
                row.cells[label.column - 1 : label.column] = [found[1].strip(), found[2]]
                return True
    return False
