"""Figures for short periods added into longer ones."""

from collections import defaultdict
from datetime import date
from itertools import pairwise

from hivfit.data.importing.cells import vocabulary
from hivfit.data.importing.cells.figures import Figure, added
from hivfit.data.importing.cells.grid import listed, quoted
from hivfit.data.importing.options import Per
from hivfit.data.importing.reading import Log
from hivfit.data.importing.selection.quantities import Candidate
from hivfit.data.importing.selection.treatment import ON_ART
from hivfit.data.importing.series.assembly import Draft
from hivfit.data.importing.series.spans import (
    LENGTHS,
    Length,
    Periods,
    middle_day,
    month_number,
    periods_of,
    spacing,
)
from hivfit.data.importing.series.strata import Point
from hivfit.data.importing.series.time_axis import Axis
from hivfit.errors import InputError
from hivfit.warning_codes import Warn

_FEWEST_STEPS = 5
_SLOW_GROWTH = 1.1


def is_addable(source: Candidate) -> bool:
    return not (
        vocabulary.is_rate(source.described_by) or vocabulary.is_average(source.described_by)
    )


def is_stock(source: Candidate) -> bool:
    return source.quantity is ON_ART or vocabulary.is_stock(source.described_by)


def add_up(draft: Draft, per: Per, axis: Axis, log: Log) -> list[Point]:
    """A stock, such as the people on treatment, is not added: its last figure stands."""
    points, source = draft.points, draft.source
    periods, name = periods_of(per, axis), quoted(source.heading)
    step = spacing([point.time for point in points], axis.unit)
    if step is None or step == periods.length or (per == "year" and step.months >= 12):
        log.note(f"{name} has at most one figure for each {per}, and stays as it is.")
        return points
    if fault := _why_not(points, step, per, draft.is_rate or not is_addable(source)):
        raise InputError("invalid_sum", f"{name} {fault}", ("per",))
    if step.days == 7 and axis.dates_end_weeks:
        log.note("Each date is taken for the last day of its week.")
    groups: dict[int, dict[date, Point]] = defaultdict(dict)
    for point in points:
        day = middle_day(point.time, step.days == 7, axis)
        groups[periods.number(day)][day] = point
    found, partial = [], []
    for number, group in groups.items():
        days = [day for day, point in group.items() if point.figure.value is not None]
        closes, is_whole = _coverage(days, step, periods, number)
        figure = Figure()
        if is_stock(source) and closes:
            figure = group[days[-1]].figure
        elif is_whole:
            figure = added([point.figure for point in group.values()])
        if days and figure.value is None:
            partial.append(f"{periods.time(number):.7g}")
        found.append(Point(periods.time(number), figure, next(iter(group.values())).row))
    if is_stock(source):
        log.note(f"{name} is a number at one time, so each {per} has its last figure, not a sum.")
    else:
        log.note(f"The figures of {name} are added up by {per}; a sum has no bounds.")
        if not vocabulary.is_flow(source.described_by) and _builds_up(draft.values):
            log.warn(
                Warn.cumulative,
                f"{name} was added up, yet it rises steadily, as a running total or a number of "
                "people in care does. If it is one, put 'cumulative' or 'current' in its heading, "
                f"and each {per} will have its last figure.",
            )
    if partial and all(point.figure.value is None for point in found):
        detail = f"{name} covers no whole {per}. Leave per out, or give a shorter one."
        raise InputError("no_figures", detail, ("per",))
    if partial:
        log.warn(
            Warn.incomplete_year,
            f"{name} lacks part of the {per} at {listed(partial)}, so its figure there is missing.",
        )
    return found


def _builds_up(values: list[float]) -> bool:
    """Counts of events rise and fall by chance. These never fall, and mostly gain a little."""
    steps = list(pairwise(values))
    gains = sum(earlier < later <= _SLOW_GROWTH * earlier for earlier, later in steps)
    return values == sorted(values) and 2 * gains > len(steps) >= _FEWEST_STEPS


def _why_not(points: list[Point], step: Length, per: Per, is_rate: bool) -> str | None:
    target = LENGTHS[per]
    if is_rate:
        return "is a rate or an average, and has no sum. Give column for counts, or leave per out."
    if len({point.time for point in points}) < len(points):
        return "has replicates, which do not add up. Give repeats=sum if they are parts."
    if step.in_days > target.in_days or (step.months and target.months % step.months):
        return f"is for periods that do not fit into a {per}. Give a longer per."
    if step.days > 1 and per != "year" and (per == "month" or step.days != 7):
        return f"is for periods of {step.days} days, which do not fill a {per}. Give per=year."
    return None


def _coverage(days: list[date], step: Length, periods: Periods, number: int) -> tuple[bool, bool]:
    """Whether the days reach the period's end, and whether they cover all of it."""
    count, size = (month_number, step.months) if step.months else (date.toordinal, step.days)
    if not (found := [count(day) for day in days]):
        return False, False
    start, end = (count(periods.first_day(number + n)) for n in (0, 1))
    gaps = [later - earlier for earlier, later in pairwise([start - 1, *found, end])]
    return gaps[-1] <= size, max(gaps) <= size
