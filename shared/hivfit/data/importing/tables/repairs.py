"""Headers that are absent or out of line with their figures, set right."""

import re
from dataclasses import replace
from itertools import pairwise, permutations, takewhile

from hivfit.data.importing.cells import times
from hivfit.data.importing.cells.figures import is_figure, is_missing
from hivfit.data.importing.cells.grid import (
    Cell,
    Grid,
    Row,
    as_text,
    clean,
    column_of,
    listed,
    quoted,
)
from hivfit.data.importing.cells.periods import heads_days
from hivfit.data.importing.cells.vocabulary import heads_times
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.tables.header import is_called, lacks_header
from hivfit.errors import InputError
from hivfit.warning_codes import Warn

NO_LINE = 0
"""Of a header that is not in the file."""
_COMMENT = re.compile(r"(?:#+|%+|//) ?(.*)")
_PROSE = {"of", "by", "per", "the", "for", "in", "from", "and"}
_SAMPLED = 30


def with_header_in_line(grid: Grid, options: ImportOptions, log: Log) -> Grid:
    start = _first_figures(grid)
    if start is None:
        return grid
    rows, body = list(grid.rows), grid.rows[start : start + _SAMPLED]
    body = list(filter(_holds_figures, body))
    if options.header:
        # Headings that are given take the place of any that the file has.
        written = start > 0 and len(rows[start - 1].filled()) > 1
        rows[start - written : start] = [_given_header(options, body)]
    elif _numbers_weeks(top := rows[start], body[1:]):
        rows[start] = Row(top.line, [top.at(0), *(c and f"W{as_text(c)}" for c in top.cells[1:])])
    elif head := _header_in_comments(grid, start, body):
        rows[:start] = [*(row for row in rows[:start] if row.line != head.line), head]
    elif start and grid.sheet is None and _has_row_names(grid, rows[start - 1], body):
        log.warn(
            Warn.header_assumed,
            "The header is one cell short, as R writes it, so the first column is taken for the "
            "names of the rows.",
        )
        rows[start - 1] = Row(rows[start - 1].line, ["", *rows[start - 1].cells])
    elif (not start or len(rows[start - 1].filled()) < 2) and _plainly_lacks_header(body):
        log.warn(
            Warn.header_assumed,
            "The table has no header, so its first column is taken for the times. "
            "Give header to name the columns, as in year,deaths.",
        )
        rows.insert(start, _given_header(options, body))
    return replace(grid, rows=rows)


def with_whole_dates(grid: Grid, options: ImportOptions, log: Log) -> Grid:
    """`8` beside `2020-04`, or `8 April` beside `2020`, is joined to it as one date."""
    start = _first_figures(grid)
    if not start:
        return grid
    head, body = grid.rows[start - 1], grid.rows[start:]
    named = [*options.sum, *(text.partition("=")[0] for text in options.filter)]
    timed = [c for c in head.filled()[:_SAMPLED] if heads_times(head.text(c))]
    timed = [c for c in timed if not any(is_called(name, head.text(c), c) for name in named)]
    for day, rest in permutations(timed, 2):
        wanted = options.time_column
        if not heads_days(head.text(day)) or (wanted and is_called(wanted, head.text(day), day)):
            continue
        if dated := _joinable(body, day, rest):
            rows = {row.line: Row(row.line, list(row.cells)) for row in (head, *dated)}
            for row in rows.values():
                if row.line != head.line:
                    row.cells[rest] = times.joined_date(row.text(day), row.text(rest))
                row.cells[day] = ""
            log.note(f"The day comes from the column {quoted(head.at(day))}.")
            return replace(grid, rows=[rows.get(row.line, row) for row in grid.rows])
    return grid


def _joinable(body: list[Row], day: int, rest: int) -> list[Row]:
    """The rows with a time under `rest`, if `day` makes a date of each."""
    dated = []
    for row in body:
        if times.is_calendar_time(row.at(rest)):
            if not times.joined_date(row.text(day), row.text(rest)):
                return []
            dated.append(row)
    return dated


def _first_figures(grid: Grid) -> int | None:
    """Times whose figures are empty belong to the rows of times that they stand above."""
    rows = grid.rows
    start = next((n for n, row in enumerate(rows[:200]) if _holds_figures(row)), None)
    while (
        start
        and len(rows[start - 1].filled()) == 1
        and all(times.is_time(row.at(0)) for row in rows[start - 1 : start + 1])
    ):
        start -= 1
    return start


def _holds_figures(row: Row) -> bool:
    first = row.text(0)
    if _COMMENT.fullmatch(first) and not is_missing(first):
        return False
    return len(row.filled()) > 1 and any(is_figure(c) or times.is_time(c) for c in row.cells)


def _given_header(options: ImportOptions, body: list[Row]) -> Row:
    width = max(max(row.filled()) for row in body) + 1
    if options.header and options.header.casefold() != "none":
        names: list[Cell] = [clean(name) for name in options.header.split(",")]
        if not (any(names) and width <= len(names) <= max(len(row.cells) for row in body)):
            detail = (
                f"The table has {width} columns, and header names {len(names)}: "
                f"{listed(map(quoted, names))}. Name each, with commas between, or give none."
            )
            raise InputError("invalid_request", detail, ("header",))
        return Row(NO_LINE, names)
    names = [f"column {column + 1}" for column in range(width)]
    if options.time_column is None:
        timed = [c for c in range(width) if all(times.is_time(row.at(c)) for row in body)]
        dated = [c for c in timed if all(times.is_calendar_time(row.at(c)) for row in body)]
        # Counts of about 2000 do not rise by one from row to row, as years do.
        dated = [c for c in dated if c == timed[0] or times.are_successive(column_of(body, c))]
        for column in (dated or timed)[:1]:
            names[column] = "time"
    return Row(NO_LINE, names)


def _plainly_lacks_header(body: list[Row]) -> bool:
    """Successive years or dates down the first column, and beside them figures that are not."""
    first = [times.calendar_time(row.at(0)) or 0 for row in body]
    steps = [later - earlier for earlier, later in pairwise(first)]
    return (
        len(steps) > 1
        and all(first)
        and (all(0 < step <= 5 for step in steps) or all(0 < -step <= 5 for step in steps))
        and all(is_figure(cell) or is_missing(cell) for cell in body[0].cells[1:])
        and not any(map(times.is_calendar_time, body[0].cells[1:]))
    )


def _header_in_comments(grid: Grid, start: int, body: list[Row]) -> Row | None:
    """numpy and gnuplot write the header as a comment, perhaps with other comments around it."""
    comments = list(takewhile(_is_comment, reversed(grid.rows[:start])))
    width = max(max(row.filled()) for row in body) + 1
    for row in sorted(comments, key=lambda row: not any(map(heads_times, _names_in(row)))):
        names = _names_in(row)
        # A column may itself be headed `#`, or `# of cases`.
        named = not row.text(0).strip("#%/") or any(map(heads_times, names))
        if len(names) == width != len(row.filled()) and named and not _PROSE & set(names):
            return Row(row.line, list(names))
        if len(row.filled()) == width and grid.separator != " ":
            return None
    if comments and grid.separator == " " and len(comments[0].filled()) > width:
        raise lacks_header(
            f"Line {comments[0].line} is a comment, and not one name for each of {width} columns."
        )
    return None


def _is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(row.text(0)))


def _names_in(comment: Row) -> list[str]:
    first, *others = map(comment.text, comment.filled())
    names = [*_COMMENT.sub(r"\1", first).replace(",", " ").split(), *others]
    names = [name.rstrip(",;") for name in names]
    return names[1:] if names and names[0].endswith(":") else names


def _numbers_weeks(head: Row, below: list[Row]) -> bool:
    """`40, 41, ... 52, 1` across the header, over a row for each season."""
    numbers = [times.plain_time(head.at(column), ".") or 0 for column in head.filled()[1:]]
    return (
        not times.is_time(head.at(0))
        and all(number % 1 == 0 and 0 < number < 54 for number in numbers)
        and max(numbers) > 51
        and len(below) > 0
        and all(times.span_start(row.at(0)) for row in below)
    )


def _has_row_names(grid: Grid, head: Row, body: list[Row]) -> bool:
    """Otherwise a cell too many is more likely a separator inside a figure."""
    names = [row.text(0) for row in body]
    if len(set(names)) < len(names) or any(len(row.cells) != len(head.cells) + 1 for row in body):
        return False
    if not any(row.cells[-1] != "" for row in body) or head.cells[-1] == "":
        return False
    timed = [c for c in head.filled() if heads_times(head.text(c))]
    if any(all(times.is_calendar_time(row.at(c)) for row in body) for c in timed):
        return False
    return (grid.opens_with_quotes and all(map(times.is_time, names))) or any(
        all(times.is_calendar_time(row.at(c + 1)) for row in body)
        and (c == 0 or all(map(str.isdigit, names)) or grid.opens_with_quotes)
        for c in timed
    )
