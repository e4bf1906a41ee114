"""Limits that have lost their sign: a publisher's `<100` passed on as `100`."""

from collections import Counter
from collections.abc import Iterable

from hivfit.data.importing.cells.figures import Figure

LIMITS = (100, 200, 500, 1000)
_FEWEST = 3
_STRAYS = 0.1
"""Regional sums and the odd exact figure may lie between the limits."""


def find_floors(figures: Iterable[Figure]) -> set[float]:
    """The round numbers on which small figures pile up, with next to nothing between or below.

    Counts that are merely rounded also fall on 300 and 400, or on 90 and 110.
    """
    counts: Counter[float] = Counter()
    for figure in figures:
        if figure.below:
            return set()
        if figure.value is not None and 0 < figure.value <= LIMITS[-1]:
            counts[figure.value] += 1
    if all(value % 100 == 0 for value in counts) and counts.keys() - LIMITS:
        return set()
    floors: set[float] = set()
    for below, limit in zip((0, *LIMITS), LIMITS, strict=False):
        between = sum(n for value, n in counts.items() if below < value < limit)
        if between > _STRAYS * counts[limit]:
            break
        floors.add(limit)
    floors &= counts.keys()
    # A steady 1000 is as likely to be a cohort's size.
    piled = any(counts[floor] >= _FEWEST for floor in floors) and floors != {LIMITS[-1]}
    return floors if piled else set()
