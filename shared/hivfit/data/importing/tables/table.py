"""A grid as a table: its columns understood, and its rows of data told from the rest."""

import re
from collections import Counter
from dataclasses import dataclass, field

from hivfit.data.importing.cells import times
from hivfit.data.importing.cells.figures import is_figure, is_missing
from hivfit.data.importing.cells.grid import Grid, Row, fold, listed, quoted
from hivfit.data.importing.cells.periods import Unit, unit_of_heading, unit_of_name
from hivfit.data.importing.cells.vocabulary import is_total, quantity_in
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.tables.columns import CODE, Label, sort_columns
from hivfit.data.importing.tables.header import find_header, is_called
from hivfit.data.importing.tables.rows import fill_times, join_signs
from hivfit.data.importing.tables.sdmx import as_plain_table
from hivfit.data.importing.tables.value_columns import Slot
from hivfit.errors import Choice, InputError, suggest
from hivfit.warning_codes import Warn

_FOOTER = re.compile(
    r"[#*†©]|(?:data )?(?:sources?|(?:foot)?notes?|last updated|generated)\b", re.I
)
_SUMMARY = re.compile(r"(?:grand |sub)?totals?\b.*|sum|mean|average|all years", re.I)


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
    faults: dict[int, InputError] = field(default_factory=dict)
    """By line. A faulty row stops only a reading that needs it."""
    mended: set[int] = field(default_factory=set)
    """Lines in which a name and a code had run together."""
    periods: dict[Unit, Label] = field(default_factory=dict)
    """The columns that place each row within its year."""
    sections: dict[int, str] = field(default_factory=dict)
    """By line, the last heading that stands by itself above a row."""

    def label(self, wanted: str, option: str) -> Label:
        for label in sorted(self.labels, key=lambda label: label.heading != wanted):
            if is_called(wanted, label.heading, label.column):
                return label
        hint = suggest(wanted, (label.heading for label in self.labels))
        detail = f"There is no column of labels {quoted(wanted)}; {hint}"
        raise InputError("unknown_column", detail, (option,))

    def figure_columns(self) -> list[int]:
        return [column for slot in self.slots for column in slot.columns.values()]

    def time_heading(self) -> str | None:
        if self.time_column is None:
            return None
        written = (row.text(self.time_column) for row in reversed(self.header))
        return next(filter(None, written), f"#{self.time_column + 1}")


def find_table(grid: Grid, options: ImportOptions, log: Log) -> Table:
    grid = as_plain_table(grid, log)
    header = find_header(grid, options)
    body = grid.rows[header.last + 1 :]
    join_signs(body, log)
    labels, slots = sort_columns(grid.rows, header, options, log)
    heads = grid.rows[header.first : header.last + 1]
    if header.time_column is not None:
        fill_times(body, header.time_column, labels, log)
        slots = [slot for slot in slots if not _is_blank(slot, body, options)] or slots
    if not slots:
        raise InputError(
            "no_figures",
            f"{grid.place(heads[-1].line)} heads no column of figures. "
            "Give column to learn which cell is at fault, or missing for a code that marks gaps.",
            ("file",),
        )
    titles = [row.sentence() for row in grid.rows[: header.first]]
    table = Table(grid, heads, titles, header.time_column, labels, slots, log)
    lines = " and ".join(str(row.line) for row in heads)
    log.note(f"The header is in row{'s' * (len(heads) > 1)} {lines}.")
    if (heading := table.time_heading()) is None:
        log.note("Times run across the header.")
    else:
        log.note(f"Times come from the column {quoted(heading)}.")
    _gather_rows(table, body)
    _check_widths(table, options)
    _find_periods(table, options)
    return table


def _is_blank(slot: Slot, body: list[Row], options: ImportOptions) -> bool:
    """Exports have columns that they never fill, and nobody misses them."""
    column = slot.columns["value"]
    wanted = options.column or quantity_in(slot.heading)
    return not wanted and all(row.at(column) == "" for row in body)


def _find_periods(table: Table, options: ImportOptions) -> None:
    """Months are part of the time, unless the user adds them up or the times already hold them."""
    cells = {row.at(table.time_column) for row in table.rows} | {s.time or "" for s in table.slots}
    years = [times.span_start(c) or times.calendar_time(c) for c in cells if c != ""]
    dated = any(times.is_date(cell) and not times.span_start(cell) for cell in cells)
    if dated or not any(years) or any(year % 1 for year in years if year):
        return
    labels = [label for label in table.labels if label.kind == "subperiod"]
    summed = {o for o in labels for name in options.sum if is_called(name, o.heading, o.column)}
    units = {unit_of_heading(label.heading) for label in labels if label not in summed}
    for label in labels:
        texts = {row.text(label.column) for row in table.rows}
        parts = sorted(text for text in texts if text and not is_total(text))
        if not parts or label in summed:
            continue
        unit = unit_of_name(parts[0]) or unit_of_heading(label.heading)
        chosen = {value for heading, value in options.pairs("filter") if is_total(value)}
        if unit == "day" and "month" not in units:
            continue
        if unit is None or unit in table.periods or set(map(fold, chosen)) & set(map(fold, texts)):
            continue
        table.periods[unit] = label
        table.log.note(f"The {unit} comes from the column {quoted(label.heading)}.")
        if any(map(is_total, texts)):
            table.rows = [row for row in table.rows if not is_total(row.text(label.column))]
            table.log.note(f"Rows for the total of {quoted(label.heading)} were left out.")


def _gather_rows(table: Table, body: list[Row]) -> None:
    columns = table.figure_columns()
    aside = []
    other_header: Row | None = None
    section, in_footnotes = "", False
    for row in body:
        if any(row.cells == head.cells for head in table.header) or (
            in_footnotes and not any(is_figure(row.at(column)) for column in columns)
        ):
            aside.append(row)
        elif _is_data(table, row, columns):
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
            first = row.text(row.filled()[0])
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


def _is_data(table: Table, row: Row, columns: list[int]) -> bool:
    filled = row.filled()
    first = row.text(filled[0])
    if table.time_column is not None and times.is_time(row.at(table.time_column)):
        return not (first.startswith("#") and not is_missing(first))
    figures = sum(is_figure(row.at(column)) for column in columns[:200])
    if _FOOTER.match(first) and (table.time_column is not None or figures < 2):
        return False
    if table.time_column is None:
        return len(filled) > 1 or figures > 0
    summary = _SUMMARY.fullmatch(row.text(table.time_column) or first)
    return not summary and (figures > 0 or (len(filled) > 1 and any(map(is_figure, row.cells))))


def _check_widths(table: Table, options: ImportOptions) -> None:
    """A cell too many or too few would put figures under the wrong headings."""
    used = max(max(row.filled()) for row in table.header) + 1
    used = max(used, (table.time_column or 0) + 1)
    if table.grid.sheet is not None:
        if beside := [str(row.line) for row in table.rows if max(row.filled()) >= used]:
            table.log.warn(
                Warn.cells_without_heading,
                f"Cells to the right of the last heading were left out, in rows {listed(beside)}.",
            )
        return
    [(usual, _)] = Counter(len(row.cells) for row in table.rows).most_common(1)
    written = max(len(row.cells) for row in table.header)
    for row in table.rows:
        count = len(row.cells)
        short = count < max(used, min(usual, written))
        if short and count + 1 >= used and _parted(table, row):
            table.mended.add(row.line)
        elif short and options.short_rows is None and (count > 1 or table.time_column is None):
            table.faults[row.line] = InputError(
                "short_row",
                f"Line {row.line} has {count} cells and the header has {written}, so its figures "
                "may be under the wrong headings. Mend it, or give short_rows=pad.",
                ("short_rows",),
                [Choice("short_rows", "pad", "The cells that a short row lacks are its last")],
            )
        elif max(row.filled()) >= used or count > max(usual, written):
            table.faults[row.line] = InputError(
                "long_row",
                f"Line {row.line} has {count} cells and the header names {used}. Head every "
                f"column, and quote any cell that holds {table.grid.separator!r}.",
                ("file",),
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
