"""The quantities that an area's rows hold, what to call them, and which to read."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import PurePath

from hivfit.data.importing.cells import vocabulary
from hivfit.data.importing.cells.grid import Row, fold, listed, quoted, texts_of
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
    rows: list[Row]
    slots: list[Slot]
    """Each gives a figure in each of the rows."""
    quantity: Quantity | None = None
    described_by: str = ""
    """The words that say what it counts: its heading, or else a title or the file's name."""

    def entries(self) -> Iterator[tuple[Row, Slot]]:
        return product(self.rows, self.slots)

    def answers_to(self, name: str) -> bool:
        return fold(name) in self.aliases


def filtered(table: Table, rows: list[Row], options: ImportOptions, log: Log) -> list[Row]:
    wanted: dict[int, list[str]] = {}
    for heading, value in options.pairs("filter", (label.heading for label in table.labels)):
        wanted.setdefault(table.label(heading, "filter").column, []).append(value)
    for column, values in wanted.items():
        heading = table.label(f"#{column + 1}", "filter").heading
        texts = texts_of(rows, column)
        present = {text: fold(text) for text in dict.fromkeys(texts)}
        for value in values:
            if fold(value) not in present.values():
                detail = f"No row left has {quoted(value)} under {quoted(heading)}; "
                raise InputError("unknown_value", detail + suggest(value, present), ("filter",))
        kept = set(map(fold, values))
        rows = [row for row, text in zip(rows, texts, strict=True) if present[text] in kept]
        log.note(f"Only rows whose {quoted(heading)} is {listed(map(quoted, values))} are read.")
    return rows


def find_candidates(table: Table, area: Area, rows: list[Row], filename: str) -> list[Candidate]:
    by_heading = defaultdict(list)
    for slot in table.slots:
        if area.heading in (None, slot.heading):
            by_heading[slot.heading.casefold()].append(slot)
    candidates = [
        _candidate(names, own, slots, area)
        for names, own in _by_indicator(table, rows)
        for slots in by_heading.values()
    ]
    if len(candidates) == 1 and vocabulary.is_generic(candidates[0].described_by):
        _describe_from_outside(candidates[0], table, area, filename)
    headings = Counter(candidate.heading for candidate in candidates)
    for candidate in candidates:
        if headings[candidate.heading] > 1:
            candidate.heading += f": {candidate.slots[0].heading}"
        if candidate.quantity:
            candidate.aliases.add(fold(candidate.quantity.name))
    return candidates


def rows_by_indicator(table: Table, rows: list[Row]) -> dict[tuple[str, ...], list[Row]]:
    """By the texts of the columns of indicators, as they are written."""
    found = defaultdict(list)
    for texts, row in zip(_indicators(table, rows), rows, strict=True):
        found[texts].append(row)
    return found


def _indicators(table: Table, rows: list[Row]) -> list[tuple[str, ...]]:
    columns = [texts_of(rows, label.column) for label in table.labels if label.kind == "indicator"]
    return list(zip(*columns, strict=True)) if columns else [()] * len(rows)


def _by_indicator(table: Table, rows: list[Row]) -> list[tuple[list[str], list[Row]]]:
    """Each indicator's names, as they are first spelt, and its rows."""
    written = _indicators(table, rows)
    found: dict[tuple[str, ...], tuple[list[str], list[Row]]] = {}
    rows_of = {}
    for texts in dict.fromkeys(written):
        names = list(dict.fromkeys(filter(None, texts)))
        rows_of[texts] = found.setdefault(tuple(map(str.casefold, names)), (names, []))[1]
    if len(found) == 1:
        return [(names, rows) for names, _ in found.values()]
    for texts, row in zip(written, rows, strict=True):
        rows_of[texts].append(row)
    return list(found.values())


def _candidate(names: list[str], rows: list[Row], slots: list[Slot], area: Area) -> Candidate:
    slot = slots[0]
    says_nothing = area.heading or vocabulary.is_generic(slot.heading)
    description = ": ".join(names if says_nothing else [*names, slot.heading])
    heading = description or slot.heading or "value"
    aliases = {heading, slot.heading, *names, f"#{slot.columns['value'] + 1}"} - {""}
    quantity = vocabulary.quantity_in(description)
    return Candidate(heading, set(map(fold, aliases)), rows, slots, quantity, description)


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
