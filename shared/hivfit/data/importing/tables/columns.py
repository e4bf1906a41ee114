"""What each column of a table is: a label, or the value or a bound of some quantity."""

import re
from typing import NamedTuple

from hivfit.data.importing.cells import periods, roles, times, vocabulary
from hivfit.data.importing.cells.figures import is_figure, is_missing, parse_range
from hivfit.data.importing.cells.grid import Cell, Row, column_of, fold, quoted, texts_of
from hivfit.data.importing.cells.vocabulary import Kind
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.tables.bounds import Part
from hivfit.data.importing.tables.header import Header, is_called
from hivfit.data.importing.tables.value_columns import (
    Slot,
    beside_their_times,
    gather_slots,
    with_periods,
)

CODE = re.compile(r"[A-Z]{2,3}|[A-Z0-9_]*[A-Z][A-Z0-9_]{3,}")
_SAMPLED = 2_000


class Label(NamedTuple):
    """A column that says what a row is about."""

    column: int
    heading: str
    kind: Kind | None


def sort_columns(
    rows: list[Row], header: Header, options: ImportOptions, log: Log
) -> tuple[list[Label], list[Slot]]:
    heads, body = rows[header.first : header.last + 1], rows[header.last + 1 :]
    width = max(max(row.filled()) for row in heads) + 1
    if header.time_column is not None:
        body = [
            row for row in body[: 10 * _SAMPLED] if periods.is_moment(row.at(header.time_column))
        ]
    body = body[:: max(1, len(body) // _SAMPLED)]
    named = [*options.sum, *(text.partition("=")[0] for text in options.filter)]
    named += filter(None, [options.area_column])
    labels: list[Label] = []
    parts: list[Part] = []
    remarks = set() if header.time_row is None else _remarks(rows[header.time_row])
    carried: list[Cell] = [""] * len(heads)
    for column in range(width):
        own = [row.at(column) for row in heads]
        if column == header.time_column:
            continue
        plain = _joined([row.text(column) for row in heads])
        lowest = next((row.text(column) for row in reversed(heads) if row.text(column)), "")
        stack = _under_groups(own, carried)
        if header.time_row is not None:
            part = _across(column, stack, header.time_row - header.first, parts, remarks)
        elif _holds_days(column, lowest, heads, body):
            labels.append(Label(column, lowest, "subperiod"))
            continue
        elif _restates_time(column, lowest, body, header.time_column):
            labels.append(Label(column, lowest, "remark"))
            continue
        elif options.count_rows or any(is_called(name, lowest, column) for name in named):
            part = None
        else:
            part = _down(column, stack, plain, body, options)
        if part is None:
            cells = set(texts_of(body, column)) - {""}
            if cells or lowest:
                kind = _kind(lowest, cells)
                among_times = header.time_row is not None and (parts or vocabulary.is_total(lowest))
                if among_times and _is_appendage(lowest, cells):
                    kind = "remark"
                    if lowest:
                        log.note(
                            f"The column {quoted(lowest)} is of no one time, and was left out."
                        )
                labels.append(Label(column, lowest or f"#{column + 1}", kind))
        else:
            carried = stack
            parts.append(part)
    parts = beside_their_times(parts, heads, body, header.time_column, log)
    slots = gather_slots(parts, body, log)
    years = (
        [p.time or "" for p in parts]
        if header.time_column is None
        else [row.at(header.time_column) for row in body]
    )
    if all(
        times.is_calendar_time(y) and (times.span_start(y) or not times.is_date(y))
        for y in set(years)
    ):
        slots = with_periods(slots, options.column, log)
    for slot in slots if header.time_row is not None else ():
        slot.written_time = rows[header.time_row or 0].text(slot.columns["value"])
    return _with_codes_told(labels, body), slots


def _holds_days(column: int, heading: str, heads: list[Row], body: list[Row]) -> bool:
    cells = (row.text(column) for row in body)
    others = (head.text(other) for head in heads for other in head.filled())
    return periods.is_day_of_month(heading, cells, others)


def _restates_time(column: int, heading: str, body: list[Row], time_column: int | None) -> bool:
    """As `SurveyYearLabel` does beside `SurveyYear`."""
    if vocabulary.kind_of(heading) or not vocabulary.mentions_time(heading):
        return False
    pairs = {(row.at(column), row.at(time_column)) for row in body if row.at(column) != ""}
    years = [[times.span_start(c) or times.calendar_time(c) or 0 for c in pair] for pair in pairs]
    return bool(years) and all(own and abs(own - other) <= 2 for own, other in years)


def _is_appendage(heading: str, cells: set[str]) -> bool:
    """Among the years of a wide table: their total, a change between them, or flags."""
    figures = 2 * sum(map(is_figure, cells)) > len(cells)
    return not heading or (figures and vocabulary.kind_of(heading) is None)


def _with_codes_told(labels: list[Label], body: list[Row]) -> list[Label]:
    """`REF_AREA` and `INDICATOR` hold codes if another column holds the names."""
    worded = {fold(label.heading) for label in labels if not label.heading.isupper()}
    labels = [
        one._replace(kind="remark")
        if one.kind in ("indicator", "stratum")
        and one.heading.isupper()
        and fold(one.heading) in worded
        else one
        for one in labels
    ]
    areas = [label for label in labels if label.kind == "area"]
    coded = [one for one in areas if all(CODE.fullmatch(row.text(one.column)) for row in body)]
    if len(coded) == len(areas):
        return labels

    def count(label: Label) -> int:
        return len({row.at(label.column) for row in body})

    named = {count(label) for label in areas if label not in coded}
    return [o._replace(kind="code") if o in coded and count(o) in named else o for o in labels]


def _under_groups(own: list[Cell], carried: list[Cell]) -> list[Cell]:
    """A heading in an upper row holds for the columns to its right, until the next."""
    written = [level for level, cell in enumerate(own) if cell != ""]
    return [*carried[: written[0]], *own[written[0] :]] if written else own


def _joined(texts: list[str]) -> str:
    return " ".join(dict.fromkeys(text for text in texts if text))


def _remarks(row: Row) -> set[str]:
    """Words in brackets beside years that have no other column, as in `2020 (provisional)`."""
    found = list(filter(None, map(times.split_heading, row.cells)))
    if len({time for time, _ in found}) < len(found) or len({rest for _, rest in found}) == 1:
        return set()
    bracketed = {rest for _, rest in found if re.fullmatch(r"[\[(].*[\])]", rest)}
    return {rest for rest in bracketed if not vocabulary.is_rate(rest)}


def _across(
    column: int, stack: list[Cell], level: int, earlier: list[Part], remarks: set[str]
) -> Part | None:
    texts = [Row(0, stack).text(index) for index in range(len(stack))]
    found = times.split_heading(stack[level])
    if found is None and times.is_time(stack[level]):
        found = stack[level], ""
    if found is None:
        base, role = roles.split_role(texts[level])
        if base or role == "value" or not earlier or earlier[-1].column != column - 1:
            return None
        return earlier[-1]._replace(column=column, role=role)
    time, rest = found
    if rest in remarks:
        rest = ""
    written = _joined([*texts[:level], rest, *texts[level + 1 :]])
    heading, role = roles.split_role(written)
    return Part(column, heading, role, time, written)


def _down(
    column: int, stack: list[Cell], plain: str, body: list[Row], options: ImportOptions
) -> Part | None:
    written = _joined([Row(0, stack).text(index) for index in range(len(stack))])
    heading, role = roles.split_role(written)
    asked = any(is_called(name, written, column) for name in options.column)
    if not asked and (vocabulary.kind_of(plain) or role == "remark"):
        return None
    cells = {cell for cell in set(column_of(body, column)) if not is_missing(cell, options.missing)}
    base, possible = roles.possible_role(written)
    ranges = possible == "range" and sum(any(parse_range(c, m) for m in ".,") for c in cells)
    if ranges and 2 * ranges >= len(cells):
        return Part(column, base, "range", None, written)
    figures = sum(map(is_figure, cells))
    if not written and (not figures or column == 0):
        return None
    known = vocabulary.quantity_in(heading) or (written and vocabulary.is_generic(heading))
    has_digits = any(re.search(r"\d", str(cell)) for cell in cells)
    if asked or 2 * figures >= len(cells) or (known and has_digits):
        return Part(column, heading if written else f"#{column + 1}", role, None, written)
    return None


def _are_periods(heading: str, cells: set[str]) -> bool:
    """Under another heading, Q1 may be a quartile and T1 a stage."""
    units = {periods.unit_of_name(cell) for cell in cells if not vocabulary.is_total(cell)}
    timely = not heading or vocabulary.kind_of(heading) == "time"
    return (units == {"month"} and len(cells) > 2) or (
        timely and len(units - {None}) == len(units) == 1
    )


def _kind(heading: str, cells: set[str]) -> Kind | None:
    kind = vocabulary.kind_of(heading)
    if kind == "time":
        # Above the names of a wide table, "Year" describes the row and not the column.
        kind = "remark" if any(map(times.is_time, cells)) else None
    if kind is None and _are_periods(heading, cells):
        return "subperiod"
    if kind in (None, "subperiod") and any(vocabulary.quantity_in(cell) for cell in cells):
        return "indicator"
    if kind is None and not heading and cells:
        if all(map(is_figure, cells)):
            return "remark"
        return "code" if 2 * sum(bool(CODE.fullmatch(c)) for c in cells) > len(cells) else "area"
    return kind
