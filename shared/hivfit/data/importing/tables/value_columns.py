"""Columns of figures, gathered into a value with its bounds."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from hivfit.data.importing.cells import periods, vocabulary
from hivfit.data.importing.cells.grid import Cell, Row, fold, listed, quoted
from hivfit.data.importing.cells.roles import Role
from hivfit.data.importing.reading import Log
from hivfit.data.importing.tables.bounds import (
    Part,
    enclosed,
    nearest,
    tested_for,
    with_likely_bounds,
)
from hivfit.warning_codes import Warn


@dataclass
class Slot:
    """The columns that give one observation in each row. In a wide table it has its own time."""

    heading: str
    time: Cell | None
    columns: dict[Role, int] = field(default_factory=dict)
    period: periods.Period = field(default_factory=dict)
    """The month or quarter that its heading names."""
    written_time: str = ""
    """With any remark beside it."""
    tested: int | None = None
    """The column of numbers tested, if its figures may be shares of them."""


def gather_slots(parts: list[Part], body: list[Row], log: Log) -> list[Slot]:
    parts = with_likely_bounds(parts, body)
    counts = Counter((fold(part.heading), part.time) for part in parts if part.role == "value")
    bounded = {(fold(p.heading), p.time): p.column for p in parts if p.role in ("lower", "upper")}
    slots: dict[int, Slot] = {}
    firsts: dict[tuple[str, Cell | None], Slot] = {}
    for part in parts:
        if part.role == "value":
            key = fold(part.heading), part.time
            heading = part.heading or part.written
            if counts[key] > 1 and part.time is None:
                heading = f"{heading} (#{part.column + 1})"
                log.warn(
                    Warn.repeated_heading,
                    "Several columns have the same heading; each has its number added to it.",
                )
            elif key in firsts and key in bounded and part.column > bounded[key]:
                log.warn(
                    Warn.repeated_heading,
                    f"Column {part.column + 1} repeats the time {quoted(part.time or '')} without "
                    "its bounds, as a percentage change does, and was left out.",
                )
                continue
            slots[part.column] = Slot(heading, part.time, {"value": part.column})
            firsts.setdefault(key, slots[part.column])
    values = [part for part in parts if part.column in slots]
    latest: dict[tuple[str, Cell | None], Slot] = {}
    strays: dict[tuple[str, Cell | None, int], list[Part]] = defaultdict(list)
    before = -1
    for part in parts:
        key = fold(part.heading), part.time
        if part.role == "value":
            if part.column in slots:
                before, latest[key] = part.column, slots[part.column]
        elif part.role != "remark":
            owner = latest.get(key) or firsts.get(key)
            if owner is not None and part.role not in owner.columns:
                owner.columns[part.role] = part.column
            else:
                strays[*key, before].append(part)
    for group in strays.values():
        _attach(group, nearest(values, group[0]), slots, body, log)
    if pair := tested_for(values, body):
        share, tested = pair
        slots[share.column].tested = tested.column
        # In a table of series, times and values, `trials` is a part of each row, as `sd` is.
        if (fold(share.heading or share.written), fold(tested.heading)) == ("value", "trials"):
            del slots[tested.column]
    return [slots[column] for column in sorted(slots)]


def _attach(
    group: list[Part], values: list[Part], slots: dict[int, Slot], body: list[Row], log: Log
) -> None:
    """Bounds whose heading names no other column go with the one that they enclose."""
    first = group[0]
    bounds = [part for part in group if part.role != "sd"]
    owner = enclosed(bounds, values, body) if bounds else None
    if owner is None and vocabulary.is_generic(first.heading) and first.time is None:
        filled = (one for one in values if any(row.at(one.column) != "" for row in body))
        owner = next(filled, values[0] if values else None)
    unread = []
    for part in group:
        if owner is not None and part.role not in slots[owner.column].columns:
            slots[owner.column].columns[part.role] = part.column
            continue
        if part.role != "range":
            slots[part.column] = Slot(part.written, part.time, {"value": part.column})
            log.note(f"{quoted(part.written)} bounds no other column, and stands by itself.")
        if part.role != "sd" and part.written.startswith(part.heading):
            unread.append(part)
    if values and (len(unread) > 1 or any(part.role == "range" for part in unread)):
        log.warn(
            Warn.bounds_not_read,
            f"{listed(quoted(part.written) for part in unread)} may be bounds, but of no column "
            "that can be told. Head them as their figures are, with lower or upper after.",
        )


def beside_their_times(
    parts: list[Part], heads: list[Row], body: list[Row], time_column: int | None, log: Log
) -> list[Part]:
    """Of tables that stand side by side, each with its own times, only the one is read."""
    if time_column is None:
        return parts
    head = next((row for row in reversed(heads) if row.text(time_column)), heads[-1])
    heading = fold(head.text(time_column))
    twins = [c for c in head.filled() if fold(head.text(c)) == heading]
    others = {c for c in twins if any(row.at(c) != row.at(time_column) for row in body)}
    if not others:
        return parts
    log.note("Columns that stand beside other times were left out. Give time_column to read them.")
    return [
        part
        for part in parts
        if max((c for c in twins if c <= part.column), default=twins[0]) not in others
    ]


def with_periods(slots: list[Slot], wanted: list[str], log: Log) -> list[Slot]:
    """Columns for months or quarters are one series, and their total is left out."""
    found = [periods.split_period(slot.heading) for slot in slots]
    if not found:
        return slots
    distinct = {(fold(base), *period.items()) for base, period in found if period}
    # AGO and MAR are also countries, and beside Q5 the others are quintiles.
    fewest = 3 if any(slot.time is None for slot in slots) else 2
    # W1 to W3 may be the waves of a survey.
    if 0 < max(periods.number_of("week", period.get("week", "")) for _, period in found) < 4:
        return slots
    bases = {base for base, n in Counter(key[0] for key in distinct).items() if n >= fewest}
    if not bases or any(re.search(r"\b[qt][05-9]\b", fold(slot.heading)) for slot in slots):
        return slots
    monthly = {fold(base) for base, period in found if "month" in period}
    kept = []
    for slot, (base, period) in zip(slots, found, strict=True):
        whole = re.sub(r"\b(?:total|annual|year|sum|gesamt)\b", "", fold(base)).strip()
        if period and fold(base) in bases and ("month" in period or fold(base) not in monthly):
            slot.heading, slot.period = base, period
        elif whole in bases and fold(slot.heading) not in map(fold, wanted):
            log.note(f"The column {quoted(slot.heading)} covers other columns, and was left out.")
            continue
        kept.append(slot)
    return kept
