"""The column that counts people on treatment."""

import re
from collections.abc import Callable

from hivfit.data.importing.cells import figures, vocabulary
from hivfit.data.importing.cells.grid import Row, fold
from hivfit.data.importing.cells.vocabulary import Quantity
from hivfit.data.importing.selection.quantities import Candidate
from hivfit.data.importing.tables.table import Table
from hivfit.data.importing.tables.value_columns import Slot

ON_ART = Quantity("on_art", surely_a_count=True)
_FEWEST_ROWS = 3


def mark_treatment(candidates: list[Candidate], unheaded: Callable[[], Slot | None]) -> None:
    """By its heading, or failing that as the column that `unheaded` gives."""
    named = [one for one in candidates if vocabulary.is_treated(one.described_by)]
    slot = None if named else unheaded()
    for one in named or [one for one in candidates if one.slots[0] is slot]:
        one.quantity = ON_ART
        one.aliases.add(fold(ON_ART.name))


def is_on_treatment(titles: list[str]) -> bool:
    return "treat" in " ".join(titles).lower()


def middle_of_cascade(table: Table, decimal: str) -> Slot | None:
    """For a sheet on treatment whose upper headings are lost, so that many read `All ages`.

    Three of those hold numbers and not percentages: people who know their status, who are treated,
    and whose virus is suppressed. Each group lies within the one before, which every row must show.
    """
    if not is_on_treatment([table.grid.sheet or "", *table.titles]):
        return None

    def value(row: Row, slot: Slot) -> float | None:
        figure = figures.parse(row.at(slot.columns["value"]), decimal)
        return figure.value if figure and not figure.below else None

    slots = [
        one
        for one in table.slots
        if re.fullmatch(r"all ages( \d+)?", vocabulary.words(one.heading))
    ]
    columns = [(slot, [value(row, slot) for row in table.rows]) for slot in slots]
    counts = [(slot, cells) for slot, cells in columns if any((cell or 0) > 100 for cell in cells)]
    if len(counts) != 3:
        return None
    rows = [row for row in zip(*(cells for _, cells in counts), strict=True) if None not in row]
    nested = all(known >= treated >= suppressed for known, treated, suppressed in rows)
    return counts[1][0] if nested and len(rows) >= _FEWEST_ROWS else None
