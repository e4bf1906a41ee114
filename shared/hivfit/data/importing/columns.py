"""What each column of a table is: a label, or the value or a bound of some quantity."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from hivfit.data.importing import times, vocabulary
from hivfit.data.importing.figures import is_figure, is_missing
from hivfit.data.importing.grid import Cell, Row, fold, quoted
from hivfit.data.importing.header import Header, is_called
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.vocabulary import Kind, Role

CODE = re.compile(r"[A-Z]{2,3}|[A-Z0-9_]*[A-Z][A-Z0-9_]{3,}")
_SAMPLED = 2_000


class Label(NamedTuple):
    """A column that says what a row is about."""

    column: int
    heading: str
    kind: Kind | None


@dataclass
class Slot:
    """The columns that give one observation in each row. In a wide table it has its own time."""

    heading: str
    time: Cell | None
    columns: dict[Role, int] = field(default_factory=dict)


class _Part(NamedTuple):
    column: int
    heading: str
    role: Role
    time: Cell | None
    written: str


def sort_columns(
    rows: list[Row], header: Header, options: ImportOptions, log: Log
) -> tuple[list[Label], list[Slot]]:
    heads, body = rows[header.first : header.last + 1], rows[header.last + 1 :]
    width = max(max(row.filled()) for row in heads) + 1
    if header.time_column is not None:
        body = [row for row in body[: 10 * _SAMPLED] if times.is_time(row.at(header.time_column))]
    body = body[:: max(1, len(body) // _SAMPLED)]
    named = [*options.sum, *(text.partition("=")[0] for text in options.filter)]
    named += filter(None, [options.area_column])
    labels: list[Label] = []
    parts: list[_Part] = []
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
        elif any(is_called(name, lowest, column) for name in named):
            part = None
        else:
            part = _down(column, stack, plain, body, options)
        if part is None:
            cells = {row.text(column) for row in body} - {""}
            if cells or lowest:
                labels.append(Label(column, lowest or f"#{column + 1}", _kind(lowest, cells)))
        else:
            carried = stack
            parts.append(part)
    return labels, _slots(parts, log)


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
    column: int, stack: list[Cell], level: int, earlier: list[_Part], remarks: set[str]
) -> _Part | None:
    texts = [Row(0, stack).text(index) for index in range(len(stack))]
    found = times.split_heading(stack[level])
    if found is None and times.is_time(stack[level]):
        found = stack[level], ""
    if found is None:
        base, role = vocabulary.split_role(texts[level])
        if base or role == "value" or not earlier or earlier[-1].column != column - 1:
            return None
        return earlier[-1]._replace(column=column, role=role)
    time, rest = found
    if rest in remarks:
        rest = ""
    written = _joined([*texts[:level], rest, *texts[level + 1 :]])
    heading, role = vocabulary.split_role(written)
    return _Part(column, heading, role, time, written)


def _down(
    column: int, stack: list[Cell], plain: str, body: list[Row], options: ImportOptions
) -> _Part | None:
    written = _joined([Row(0, stack).text(index) for index in range(len(stack))])
    heading, role = vocabulary.split_role(written)
    asked = any(is_called(name, written, column) for name in options.column)
    if not asked and (vocabulary.kind_of(plain) or role == "remark"):
        return None
    cells = {row.at(column) for row in body}
    cells = {cell for cell in cells if not is_missing(cell, options.missing)}
    figures = sum(map(is_figure, cells))
    if not written and (not figures or column == 0):
        return None
    known = vocabulary.quantity_in(heading) or (written and vocabulary.is_generic(heading))
    has_digits = any(re.search(r"\d", str(cell)) for cell in cells)
    if asked or 2 * figures >= len(cells) or (known and has_digits):
        return _Part(column, heading if written else f"#{column + 1}", role, None, written)
    return None


def _kind(heading: str, cells: set[str]) -> Kind | None:
    kind = vocabulary.kind_of(heading)
    if kind == "time":
        # Above the names of a wide table, "Year" describes the row and not the column.
        kind = "remark" if any(map(times.is_time, cells)) else None
    if kind is None and any(vocabulary.quantity_in(cell) for cell in cells):
        return "indicator"
    if kind is None and not heading and cells:
        if all(map(is_figure, cells)):
            return "remark"
        return "code" if 2 * sum(bool(CODE.fullmatch(c)) for c in cells) > len(cells) else "area"
    return kind


def _slots(parts: list[_Part], log: Log) -> list[Slot]:
    counts = Counter((fold(part.heading), part.time) for part in parts if part.role == "value")
    slots: dict[int, Slot] = {}
    firsts: dict[tuple[str, Cell | None], Slot] = {}
    for part in parts:
        if part.role == "value":
            key = fold(part.heading), part.time
            heading = part.heading or part.written
            if counts[key] > 1 and part.time is None:
                heading = f"{heading} (#{part.column + 1})"
                log.warn(
                    "repeated_heading",
                    "Several columns have the same heading; each has its number added to it.",
                )
            slots[part.column] = Slot(heading, part.time, {"value": part.column})
            firsts.setdefault(key, slots[part.column])
    latest: dict[tuple[str, Cell | None], Slot] = {}
    before = None
    for part in parts:
        key = fold(part.heading), part.time
        if part.role == "value":
            before = latest[key] = slots[part.column]
        elif part.role != "remark":
            owner = latest.get(key) or firsts.get(key)
            if owner is None and vocabulary.is_generic(part.heading) and part.time is None:
                owner = before or next(iter(slots.values()), None)
            if owner is not None and part.role not in owner.columns:
                owner.columns[part.role] = part.column
            else:
                slots[part.column] = Slot(part.written, part.time, {"value": part.column})
                log.note(f"{quoted(part.written)} bounds no other column, and stands by itself.")
    return [slots[column] for column in sorted(slots)]
