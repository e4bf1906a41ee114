"""Whether a dash in a table stands for 0, as it does in many statistical yearbooks."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

from hivfit.data.importing.cells.figures import DASHES, is_dash, value_of
from hivfit.data.importing.cells.grid import Cell, Row, cells_of, fold, texts_of
from hivfit.data.importing.cells.vocabulary import is_total
from hivfit.data.importing.tables.columns import Label
from hivfit.data.importing.tables.value_columns import Slot

_LEGEND = re.compile(
    r"(?:^|\W)-[\"')]? ?[=:]? ?(?:(?:means|indicates|denotes|represents|is) )?"
    r"(?:(?:dado numerico igual a|quantity|magnitude|valor) )?"
    r"(?:zero|cero|nil|neant|nichts vorhanden|no cases|no reported cases)\b"
)

Sum = tuple[Cell, list[Cell]]
"""A total, and its parts."""


def legend_says_zero(lines: list[str]) -> bool:
    return any(_LEGEND.search(fold(line[:500])) for line in lines)


def totals_say_zero(
    header: list[Row], body: list[Row], labels: list[Label], slots: list[Slot], time: int | None
) -> bool:
    """Some total is the sum of its other parts, and none leaves room for a figure in a dash."""
    columns = [slot.columns["value"] for slot in slots]
    if DASHES.isdisjoint(cells_of(body, columns)):
        return False
    keys = [label.column for label in labels if label.kind not in ("remark", "code")]
    keys += [] if time is None else [time]
    proven = False
    for total, parts in (*_across(header, body, columns), *_down(body, keys, columns)):
        if any(map(is_dash, parts)) and (left := _left_over(total, parts)) is not None:
            if left > 0:
                return False
            proven |= left == 0
    return proven


def _across(header: list[Row], body: list[Row], columns: list[int]) -> Iterator[Sum]:
    totals = {c for head in header for c in head.filled() if is_total(head.text(c))}
    if len(totals) == 1 and len(parts := [c for c in columns if c not in totals]) > 1:
        total = totals.pop()
        yield from ((row.at(total), [row.at(column) for column in parts]) for row in body)


def _down(body: list[Row], keys: list[int], columns: list[int]) -> Iterator[Sum]:
    for key in keys:
        names = {text for text in set(texts_of(body, key)) if is_total(text)}
        groups = defaultdict(list)
        for row in body if names else ():
            groups[tuple(row.at(other) for other in keys if other != key)].append(row)
        for rows in groups.values():
            totals = [row for row in rows if row.text(key) in names]
            parts = [row for row in rows if row.text(key) not in names]
            if len(totals) == 1 and len(parts) > 1:
                yield from ((totals[0].at(c), [row.at(c) for row in parts]) for c in columns)


def _left_over(total: Cell, parts: list[Cell]) -> float | None:
    whole, *known = (_count(cell) for cell in (total, *parts) if cell is total or not is_dash(cell))
    if whole is None or None in known or not known:
        return None
    return round(whole - math.fsum(filter(None, known)), 6)


def _count(cell: Cell) -> float | None:
    """What adds up is counted whole, so a mark before three digits groups thousands."""
    if isinstance(cell, str) and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
        return float(re.sub(r"\D", "", cell))
    number = value_of(cell)
    return number if number is not None and abs(number) < 1e15 else None
