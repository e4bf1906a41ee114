"""Where numbered weeks, months and quarters pass New Year, as the order of a file shows."""

from collections.abc import Iterable
from itertools import pairwise

from hivfit.data.importing.cells.periods import Unit

IN_A_YEAR: dict[Unit, int] = {"quarter": 4, "month": 12, "week": 52, "day": 365}
Run = list[int]
"""The numbers of one series, in the file's order."""


def counted_on(run: Run, unit: Unit) -> Run | None:
    """51, 52, 1, 2 as 51, 52, 53, 54, in either direction. None if it passes no New Year."""
    if run == sorted(run) or not all(0 < number <= _most(unit) for number in run):
        return None
    if onwards := _onwards(run, unit):
        return onwards
    backwards = run != sorted(run, reverse=True) and _onwards(run[::-1], unit)
    return backwards[::-1] if backwards else None


def _most(unit: Unit) -> int:
    return IN_A_YEAR[unit] + (unit in ("week", "day"))


def _onwards(run: Run, unit: Unit) -> Run | None:
    """Every fall must be a short step over New Year."""
    found, passed = run[:1], 0
    # Numbers that only fall are more likely written from the latest back.
    longest = 1 / 3 if unit == "week" and run != sorted(run, reverse=True) else 1 / 4
    for earlier, later in pairwise(run):
        year = max(IN_A_YEAR[unit], earlier)
        if later < earlier:
            passed += year
        if (later - earlier) % year > year * (longest if later < earlier else 1 / 2):
            return None
        found.append(later + passed)
    # Numbers that come again after wide steps are the visits of another patient.
    numbers = [a for a, b in pairwise([*run, 0]) if a != b]
    steps = sorted(b - a for a, b in pairwise(found) if a != b)
    return None if len(set(numbers)) < len(numbers) and steps[len(steps) // 2] > 1 else found


def first_of_season(runs: Iterable[Run], unit: Unit) -> int | None:
    """The number at which a table's years start, if some pass New Year and none disagrees."""
    ordered, starts, ends = [], [], []
    for run in runs:
        if (counted := counted_on(run, unit)) is None:
            ordered.append(sorted(run))
            continue
        run = run if counted[0] < counted[-1] else run[::-1]
        ordered.append(run)
        starts.append(run[0])
        ends.append(run[-1])
    for first in range(min(starts), max(ends), -1) if starts else ():
        if all(run == sorted(run, key=lambda n: (n < first, n)) for run in ordered):
            return first
    return None
