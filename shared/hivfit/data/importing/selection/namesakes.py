"""Areas that may be one place: under two spellings in a table, or on two sheets."""

from collections import defaultdict
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property

from hivfit.data.importing.cells.grid import Cell, column_of
from hivfit.data.importing.selection.areas import Area, letters

_MOST_PAIRS = 250_000
_FEWEST_COMPARED = 20
_ALIKE = 0.7


@dataclass
class Namesakes:
    """Of the areas of one table."""

    areas: list[Area]
    time_column: int | None

    def same_as(self, area: Area) -> Area | None:
        """For an area of another sheet: by name and code, or by the one that both sheets give."""
        named = self._index.get(("name", letters(area.name)), [])
        found = [one for one in named if not (one.code and area.code) or one.code == area.code]
        found = found or self._index.get(("code", area.code or ""), [])
        return found[0] if len(found) == 1 else None

    def other_spellings(self, area: Area, of_each: bool) -> list[str]:
        """Areas of a like name or the same code, whose rows fall only at times that `area` lacks.

        If this is asked `of_each` of very many, only its neighbours in the alphabet are compared.
        """
        if self.time_column is None or len(self.areas) == 1 or self._share_a_time:
            return []
        own = self._times[id(area)]
        others = self._neighbours(area) if of_each else self.areas
        return [o.name for o in others if own.isdisjoint(self._times[id(o)]) and _alike(area, o)]

    @cached_property
    def _index(self) -> dict[tuple[str, str], list[Area]]:
        index = defaultdict(list)
        for area in self.areas:
            index["name", letters(area.name)].append(area)
            if area.code:
                index["code", area.code].append(area)
        return index

    @cached_property
    def _times(self) -> dict[int, set[Cell]]:
        return {id(area): set(column_of(area.rows, self.time_column)) for area in self.areas}

    @cached_property
    def _share_a_time(self) -> bool:
        return bool(set.intersection(*self._times.values()))

    @cached_property
    def _alphabet(self) -> tuple[list[int], dict[int, int]]:
        """The areas' numbers in the order of their names, and by its id each area's rank."""
        order = sorted(range(len(self.areas)), key=lambda n: letters(self.areas[n].name))
        return order, {id(self.areas[n]): rank for rank, n in enumerate(order)}

    def _neighbours(self, area: Area) -> list[Area]:
        order, ranks = self._alphabet
        count = max(_FEWEST_COMPARED, _MOST_PAIRS // len(order))
        first = max(0, min(ranks[id(area)] - count // 2, len(order) - count))
        return [self.areas[n] for n in sorted(order[first : first + count])]


def _alike(area: Area, other: Area) -> bool:
    if area.code and other.code:
        return area.code == other.code
    name, its = letters(area.name), letters(other.name)
    if name in its:
        return True
    match = SequenceMatcher(None, name, its)
    return all(
        ratio() > _ALIKE for ratio in (match.real_quick_ratio, match.quick_ratio, match.ratio)
    )
