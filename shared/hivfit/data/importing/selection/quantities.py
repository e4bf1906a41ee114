"""The quantities that an area's rows hold, what to call them, and which to read."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePath

from hivfit.data.importing.cells import vocabulary
from hivfit.data.importing.cells.grid import Row, fold, listed, quoted
from hivfit.data.importing.cells.vocabulary import Quantity
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.selection.areas import Area
from hivfit.data.importing.tables.table import Table
from hivfit.data.importing.tables.value_columns import Slot
from hivfit.errors import Choice, InputError, suggest


@dataclass
class Candidate:
    """A column, or the rows of one indicator in it, that could become a series."""

    heading: str
    aliases: set[str]
    quantity: Quantity | None = None
    described_by: str = ""
    """The words that say what it counts: its heading, or else a title or the file's name."""
    entries: list[tuple[Row, Slot]] = field(default_factory=list)

    def answers_to(self, name: str) -> bool:
        return fold(name) in self.aliases


def filtered(table: Table, rows: list[Row], options: ImportOptions, log: Log) -> list[Row]:
    wanted: dict[int, list[str]] = {}
    for heading, value in options.pairs("filter", (label.heading for label in table.labels)):
        wanted.setdefault(table.label(heading, "filter").column, []).append(value)
    for column, values in wanted.items():
        heading = table.label(f"#{column + 1}", "filter").heading
        present = {text: fold(text) for text in dict.fromkeys(row.text(column) for row in rows)}
        for value in values:
            if fold(value) not in present.values():
                detail = f"No row left has {quoted(value)} under {quoted(heading)}; "
                raise InputError("unknown_value", detail + suggest(value, present), ("filter",))
        kept = set(map(fold, values))
        rows = [row for row in rows if present[row.text(column)] in kept]
        log.note(f"Only rows whose {quoted(heading)} is {listed(map(quoted, values))} are read.")
    return rows


def find_candidates(table: Table, area: Area, rows: list[Row], filename: str) -> list[Candidate]:
    indicators = [label.column for label in table.labels if label.kind == "indicator"]
    slots = [slot for slot in table.slots if area.heading in (None, slot.heading)]
    found: dict[tuple[str, ...], Candidate] = {}
    for row in rows:
        names = list(dict.fromkeys(filter(None, map(row.text, indicators))))
        for slot in slots:
            key = tuple(text.casefold() for text in (*names, slot.heading))
            if key not in found:
                found[key] = _candidate(names, slot, area)
            found[key].entries.append((row, slot))
    candidates = list(found.values())
    if len(candidates) == 1 and vocabulary.is_generic(candidates[0].described_by):
        _describe_from_outside(candidates[0], table, area, filename)
    headings = Counter(candidate.heading for candidate in candidates)
    for candidate in candidates:
        if headings[candidate.heading] > 1:
            candidate.heading += f": {candidate.entries[0][1].heading}"
        if candidate.quantity:
            candidate.aliases.add(fold(candidate.quantity.name))
    return candidates


def _candidate(names: list[str], slot: Slot, area: Area) -> Candidate:
    says_nothing = area.heading or vocabulary.is_generic(slot.heading)
    description = ": ".join(names if says_nothing else [*names, slot.heading])
    heading = description or slot.heading or "value"
    aliases = {heading, slot.heading, *names, f"#{slot.columns['value'] + 1}"} - {""}
    quantity = vocabulary.quantity_in(description)
    return Candidate(heading, set(map(fold, aliases)), quantity, description)


def _describe_from_outside(candidate: Candidate, table: Table, area: Area, filename: str) -> None:
    for text in _surroundings(table, filename):
        if vocabulary.is_rate(text):
            candidate.described_by = text
        if vocabulary.is_rate(text) or vocabulary.is_subgroup(text):
            return
    for text in _surroundings(table, filename):
        if quantity := vocabulary.quantity_in(text, beside=f"{area.name} {area.code or ''}"):
            candidate.quantity, candidate.described_by = quantity, text
            return


def _surroundings(table: Table, filename: str) -> Iterator[str]:
    yield from table.titles[:10]
    yield table.grid.sheet or ""
    yield PurePath(filename).stem


def choose(candidates: list[Candidate], options: ImportOptions, log: Log) -> list[Candidate]:
    if "*" in options.column:
        return candidates
    if options.column:
        named = [one for name in options.column for one in answering(name, candidates, "column")]
        return list({id(one): one for one in named}.values())
    if not any(one.quantity for one in candidates):
        return candidates
    chosen = [
        one
        for one in candidates
        if not (vocabulary.is_rate(one.heading) or vocabulary.is_subgroup(one.heading))
    ]
    for name in vocabulary.COUNTS:
        rivals = [one for one in chosen if one.quantity and one.quantity.name == name]
        sure = [one for one in rivals if one.quantity and one.quantity.surely_a_count]
        if len(sure) > 1:
            raise InputError(
                "ambiguous_column",
                f"{listed(quoted(one.heading) for one in sure)} could each be {name}. "
                "Give column, once for each that is to be read.",
                ("column",),
                [Choice("column", one.heading, f"Read only {quoted(one.heading)}") for one in sure],
            )
    kept = {id(one) for one in chosen}
    if others := [quoted(one.heading) for one in candidates if id(one) not in kept]:
        log.note(
            f"Rates and parts of the population were left out: {listed(others, 3)}. "
            "Give column to read one."
        )
    return chosen


def answering(name: str, candidates: list[Candidate], option: str) -> list[Candidate]:
    """Those with this very heading, or else those that go by the name in some other way."""
    found = (
        [one for one in candidates if one.heading == name]
        or [one for one in candidates if fold(one.heading) == fold(name)]
        or [one for one in candidates if one.answers_to(name)]
    )
    if not found:
        hint = suggest(name, (one.heading for one in candidates))
        detail = f"There is no column of figures {quoted(name)}; {hint}"
        raise InputError("unknown_column", detail, (option,))
    return found
