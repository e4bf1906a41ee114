"""Where a table starts in a grid, and which way its times run."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from hivfit.data.importing.cells import times
from hivfit.data.importing.cells.figures import is_figure, is_missing
from hivfit.data.importing.cells.grid import Cell, Grid, Row, fold, listed, quoted
from hivfit.data.importing.cells.periods import is_day_of_month, is_moment
from hivfit.data.importing.cells.roles import split_role
from hivfit.data.importing.cells.vocabulary import (
    heads_times,
    is_generic,
    kind_of,
    mentions_time,
    quantity_in,
    words,
)
from hivfit.data.importing.options import ImportOptions
from hivfit.errors import Choice, InputError

COUNT_ROWS = Choice("count_rows", "true", "Each row is one case: count the rows")
_SEARCHED = 200
_SAMPLED = 30
_WIDEST_SEARCHED = 2_000
_DISPLAYED = re.compile(r"\b(?:label|display|name|description)\b")


@dataclass(frozen=True)
class Header:
    """The rows `first` to `last` of a grid. Times run down `time_column`, or along `time_row`."""

    first: int
    last: int
    time_column: int | None = None
    time_row: int | None = None


def find_header(grid: Grid, options: ImportOptions) -> Header:
    rows = grid.rows
    for index in range(min(len(rows) - 1, _SEARCHED)):
        if len(rows[index].filled()) < 2 and not _heads_an_index(rows, index):
            continue
        found = _named_times(rows, index, options.time_column)
        if found is None and options.time_column is None:
            found = _unnamed_times(rows, index) or _times_across(rows, index)
        if found:
            return _with_upper_rows(rows, found)
    if options.count_rows and len(rows) > 1 and all(len(row.filled()) == 1 for row in rows):
        first = next((n for n, row in enumerate(rows) if not _is_text(row)), 0)
        if first:
            return Header(first - 1, first - 1, time_column=rows[first].filled()[0])
    for index in range(min(len(rows) - 1, _SEARCHED)) if options.time_column is None else ():
        if _has_one_year(rows, index):
            return _with_upper_rows(rows, Header(index, index, time_row=index))
    for index in range(min(len(rows) - 1, _SEARCHED)):
        if len(rows[index].filled()) > 1 and (
            found := _named_times(rows, index, options.time_column, is_moment)
        ):
            return _with_upper_rows(rows, found)
    raise _no_times(grid, options.time_column)


def is_called(wanted: str, heading: str, column: int) -> bool:
    return wanted == f"#{column + 1}" or fold(wanted) == fold(heading)


def _heads_an_index(rows: list[Row], index: int) -> bool:
    """One heading over the second of two columns, as a data frame is saved."""
    below = rows[index + 1]
    return rows[index].filled() == [1] and below.filled() == [0, 1] and is_figure(below.at(1))


def _is_text(row: Row) -> bool:
    return not any(is_figure(cell) or times.is_calendar_time(cell) for cell in row.cells)


def _last_header_row(rows: list[Row], index: int) -> int:
    """Rows of words under a header belong to it, as `Estimate, Low, High` does."""
    last = index
    while last < min(index + 2, len(rows) - 2) and _is_text(below := rows[last + 1]):
        fresh = [c for c in below.filled() if below.at(c) != rows[last].at(c)]
        if all(c == 0 or is_missing(below.at(c)) for c in fresh):
            break
        last += 1
    return last


def _sample(rows: list[Row], last: int) -> list[Row]:
    following = rows[last + 1 : last + 1 + _SAMPLED]
    return [row for row in following if len(row.filled()) > 1 and not _is_text(row)]


def _has_one_year(rows: list[Row], index: int) -> bool:
    """Names down the first column, and figures under a single year, perhaps with their total."""
    row, below = rows[index : index + 2]
    years = [c for c in row.filled() if is_figure(row.at(c)) or times.split_heading(row.at(c))]
    return (
        len(years) == 1
        and years[0] > row.filled()[0]
        and times.split_heading(row.at(years[0])) is not None
        and is_figure(below.at(years[0]))
        and below.text(row.filled()[0]) != row.text(row.filled()[0])
        and not _years_run_down(rows[index : index + _SAMPLED], years[0])
        and (not index or len(rows[index - 1].filled()) < 2)
    )


def _years_run_down(rows: list[Row], column: int) -> bool:
    return all(times.is_calendar_time(row.at(column)) for row in rows)


def _named_times(
    rows: list[Row], index: int, wanted: str | None, is_time: Callable[[Cell], bool] = times.is_time
) -> Header | None:
    row = rows[index]
    if wanted is not None:
        named = [c for c in range(len(row.cells)) if is_called(wanted, row.text(c), c)]
        if wanted.startswith("#") and not _is_text(row):
            return None
    else:
        kinds = {c: kind_of(row.text(c)) for c in row.filled()[:_WIDEST_SEARCHED]}
        named = [c for c, kind in kinds.items() if kind == "time"]
        if not named and _unnamed_times(rows, index) is None:
            named = [c for c, kind in kinds.items() if kind == "subperiod"]
    if not named or (wanted is None and sum(map(times.is_time, row.cells)) > 1):
        return None
    last = _last_header_row(rows, index)
    # A title such as "Year, Kenya" stands above the real header.
    if last > index and any(kind_of(rows[last].text(c)) == "time" for c in named):
        return None
    sample = _sample(rows, last)
    if not any(_holds_times(sample, c, is_time) for c in named):
        # A separator inside a name shifts the cells after it.
        sample = [one for one in sample if len(one.cells) == len(row.cells)]
    named = [c for c in named if _holds_times(sample, c, is_time)]
    if wanted is None and len(named) > 1:
        headings = [row.text(c) for c in row.filled()]
        named = [
            c
            for c in named
            if not is_day_of_month(row.text(c), {r.text(c) for r in sample}, headings)
        ] or named
    if not named or (wanted is None and is_figure(row.at(named[0] + 1))):
        return None
    return Header(index, last, time_column=_the_one(row, named, sample))


def _holds_times(sample: list[Row], column: int, is_time: Callable[[Cell], bool]) -> bool:
    """A year may be written once for the rows under it."""
    if sample and times.is_calendar_time(sample[0].at(column)):
        sample = [row for row in sample if row.at(column) != ""]
    return 2 * sum(is_time(row.at(column)) for row in sample) >= len(sample) > 0


def _the_one(row: Row, columns: list[int], sample: list[Row]) -> int:
    readings = {tuple(times.calendar_time(r.at(c)) or r.at(c) for r in sample) for c in columns}
    if len(readings) > 1:
        choices = _as_time_choices(row, columns)
        raise InputError(
            "ambiguous_time",
            f"Times could come from {listed(c.label for c in choices)}. Give time_column.",
            ("time_column",),
            choices,
        )
    return columns[0]


def _unnamed_times(rows: list[Row], index: int) -> Header | None:
    """Years or dates in a column whose heading is blank, or a word that is not known."""
    row = rows[index]
    if not _is_text(row) or _is_text(rows[index + 1]) or _times_across(rows, index + 1, sure=True):
        return None
    sample = _sample(rows, index)
    # The last row of a header may be blank under columns that the rows above it name.
    heads = rows[_with_upper_rows(rows, Header(index, index)).first : index + 1]
    edge = max(max(head.filled()) for head in heads)
    if 2 * sum(max(r.filled()) > edge for r in sample) > len(sample):
        return None
    width = min(max((len(r.cells) for r in sample), default=0), _WIDEST_SEARCHED)
    columns = [
        c
        for c in range(width)
        if 5 * sum(times.is_calendar_time(r.at(c)) for r in sample) >= 3 * len(sample)
        and times.is_calendar_time(rows[index + 1].at(c))
        and not quantity_in(row.text(c))
        and (not row.text(c) or not is_generic(row.text(c)))
        and split_role(row.text(c))[1] == "value"
    ]
    worded = [c for c in columns if mentions_time(row.text(c))]
    columns = [c for c in worded if not _DISPLAYED.search(words(row.text(c)))] or worded or columns
    # Among other figures, a column needs more than its size to be taken for years.
    if not worded and any(
        is_figure(r.at(c)) for r in sample for c in range(1, min(columns or [0]))
    ):
        columns = [c for c in columns if times.are_successive([r.at(c) for r in sample])]
    if not columns:
        return None
    return Header(index, index, time_column=_the_one(row, columns, sample))


def _times_across(rows: list[Row], index: int, sure: bool = False) -> Header | None:
    """If `sure`, only a row that could not be the first line of a long table."""
    row = rows[index]
    filled = row.filled()[:_WIDEST_SEARCHED]
    if len(filled) < 2 or index + 1 >= len(rows):
        return None
    if index and len(rows[index - 1].filled()) > 1 and is_figure(rows[index - 1].at(filled[-1])):
        return None
    own_axis = kind_of(row.text(filled[0])) in ("time", "subperiod") and len(filled) > 3
    found = {c: heading for c in filled if (heading := times.split_heading(row.at(c)))}
    if (
        own_axis
        and len(found) < len(filled) - 1
        and all(times.is_time(row.at(c)) for c in filled[1:])
    ):
        found = {c: (row.at(c), "") for c in filled[1:]}
    distinct = {time for time, _ in found.values()}
    if not found or any(is_figure(row.at(c)) for c in filled if c not in found):
        return None
    if len(distinct) < 2 and (sure or kind_of(row.text(filled[0])) not in ("area", "code")):
        return None
    if 3 * len(found) < len([c for c in filled if c >= min(found)]):
        return None
    below = rows[index + 1]
    repeated = len(distinct) < len(found) or any(
        c not in filled for c in range(min(found), max(found))
    )
    has_subheadings = any(below.at(c) != "" and not is_missing(below.at(c)) for c in found)
    last = index
    if _is_text(below) and has_subheadings:
        # Without repeated times there is nothing for a second row to tell apart.
        if not repeated and len(below.filled()) > len(filled):
            return None
        if repeated or below.at(0) == "" or kind_of(below.text(0)):
            last += 1
    sample = rows[last + 1 : last + 1 + _SAMPLED]
    down = [r for r in sample if times.is_calendar_time(r.at(min(found)))]
    if sure and 2 * len(down) >= len(sample):
        return None
    if not any(is_figure(r.at(c)) or is_missing(r.at(c)) for r in sample for c in found):
        return None
    if any(rest for _, rest in found.values()) and len(below.filled()) > 2 * len(filled) + 2:
        return None
    if min(found) == filled[0] == 0 and len(down) == len(sample):
        corner, beside, under = (
            times.calendar_time(cell) or 0
            for cell in (row.at(0), row.at(filled[1]), sample[0].at(0))
        )
        if len(sample) > 1 or 0 < under - corner <= 1 < abs(beside - corner):
            return None
    return Header(index, last, time_row=index)


def _with_upper_rows(rows: list[Row], header: Header) -> Header:
    """Take in the rows above that name groups of columns, and leave titles out."""
    first = header.first
    while first > 0 and header.last - first < 2:
        above, top = rows[first - 1], rows[first]
        edge = min(min(row.filled()) for row in rows[first : header.last + 2])
        headings = [fold(top.text(c)) for c in top.filled()]
        needs_groups = len(set(headings)) < len(headings)
        over_figures = [c for c in above.filled() if c > edge]
        if not over_figures or any(is_figure(above.at(c)) for c in over_figures):
            break
        if above.at(edge) != "" and not (needs_groups and len(over_figures) > 1):
            break
        if above.line + 1 < top.line and not needs_groups and len(over_figures) < 2:
            break
        first -= 1
    return Header(first, header.last, header.time_column, header.time_row)


def _as_time_choices(row: Row, columns: list[int]) -> list[Choice]:
    headings = [row.text(c) for c in columns]
    return [
        Choice(
            "time_column",
            text if 0 < len(text) <= 200 and headings.count(text) == 1 else f"#{c + 1}",
            quoted(text) if text else f"column {c + 1}",
        )
        for c, text in zip(columns[:50], headings, strict=False)
    ]


def long_row(line: int, count: int, named: int, separator: str | None) -> InputError:
    return InputError(
        "long_row",
        f"Line {line} has {count} cells and the header names {named}. Head every "
        f"column, and quote any cell that holds {separator!r}.",
        ("file",),
    )


def lacks_header(fault: str) -> InputError:
    return InputError(
        "no_header",
        f"{fault} Give header: none, or the names of the columns, as in year,deaths.",
        ("header",),
        [Choice("header", "none", "The table has no header")],
    )


def _no_times(grid: Grid, wanted: str | None) -> InputError:
    rows = grid.rows
    where = "The file" if grid.sheet is None else f"The sheet {quoted(grid.sheet)}"
    for index, row in enumerate(rows[:_SEARCHED]):
        if len(row.filled()) < 2 or _is_text(row):
            continue
        if index == 0 or len(rows[index - 1].filled()) < 2:
            if index + 1 == len(rows) or _is_text(rows[index + 1]):
                continue
            return lacks_header(f"{grid.place(row.line)} has figures, with no header above it.")
        above = rows[index - 1]
        if len(above.cells) <= max(row.filled()) and grid.separator:
            return long_row(row.line, len(row.cells), len(above.cells), grid.separator)
        for column in above.filled():
            if heads_times(above.text(column)) and not times.is_time(row.at(column)):
                detail = (
                    f"{grid.place(row.line)} has {quoted(row.at(column))} for a time. "
                    "Write a number, a year of four digits, or a date such as 2005-07-01."
                )
                return InputError("unreadable_time", detail, ("file",))
        numbers = [c for c in row.filled() if times.is_time(row.at(c))]
        # The only column of figures cannot be the times too.
        choices = _as_time_choices(above, numbers if sum(map(is_figure, row.cells)) > 1 else [])
        lacking = f"no column {quoted(wanted)} of times" if wanted else "no years or dates"
        detail = f"{where} has {lacking}. Give time_column, or head the column of times 'year'."
        return InputError("no_time_column", detail, ("time_column",), choices)
    if (
        len(rows) > 2
        and _is_text(rows[0])
        and all(len(row.filled()) == 1 and times.is_calendar_time(row.at(0)) for row in rows[1:])
    ):
        detail = f"{where} has times and no figures. If each row is one case, give count_rows."
        return InputError("no_table", detail, ("file",), [COUNT_ROWS])
    detail = (
        f"{where} has no table: a header, then rows of times and figures. "
        "If it does, give separator or encoding, or save it as a plain CSV."
    )
    return InputError("no_table", detail, ("file",))
