"""The rows of a line list, counted for each period."""

from collections import Counter

from hivfit.data.importing.cells import dates
from hivfit.data.importing.cells.figures import Figure
from hivfit.data.importing.options import Per
from hivfit.data.importing.reading import Log
from hivfit.data.importing.series.spans import LENGTHS, Length, middle_day, periods_of
from hivfit.data.importing.series.strata import Point
from hivfit.data.importing.series.time_axis import Axis
from hivfit.errors import InputError
from hivfit.warning_codes import Warn

_MOST_PERIODS = 100_000


def count_rows(
    points: list[Point], extent: list[float], per: Per | None, axis: Axis, log: Log
) -> list[Point]:
    """`extent` holds the times of the whole table, over which a period with no row is 0."""
    if per is None and not axis.cells.are_dates:
        name, counts = "time", Counter(point.time for point in points)
        whole = all(time.is_integer() for time in extent) and max(extent) - min(extent) < 1e5
        every = range(int(min(extent)), int(max(extent)) + 1) if whole else sorted(set(extent))
        found = {float(time): counts[time] for time in every}
    else:
        name = per = per or _suitable(extent, axis)
        periods = periods_of(per, axis)
        if _coarsest(extent, axis).in_days > periods.length.in_days:
            detail = f"The table's times do not say in which {per} a case fell. Give a longer per."
            raise InputError("invalid_sum", detail, ("per",))
        is_week = axis.unit == "week"
        numbers = Counter(periods.number(middle_day(point.time, is_week, axis)) for point in points)
        first, last = (periods.number(middle_day(end(extent), is_week, axis)) for end in (min, max))
        if last - first > _MOST_PERIODS:
            detail = f"The table spans {last - first:,} {per}s. Give a longer per."
            raise InputError("invalid_sum", detail, ("per",))
        found = {periods.time(number): numbers[number] for number in range(first, last + 1)}
    log.warn(
        Warn.rows_counted,
        f"Each row is counted as one case: {len(points):,} in all, by {name}. A {name} with no row "
        "is 0, and the first and the last may be incomplete."
        + " Give per for another period."
        * axis.cells.are_dates,
    )
    return [Point(time, Figure(float(count)), points[0].row) for time, count in found.items()]


def _coarsest(times: list[float], axis: Axis) -> Length:
    """The period to which the times are written."""
    if axis.unit:
        return LENGTHS[axis.unit]
    if axis.cells.are_years:
        return LENGTHS["year"]
    if all(time % 0.25 == 0 for time in times) and any(time % 1 for time in times):
        return LENGTHS["quarter"]
    firsts = len(set(times)) > 1 and all(dates.as_date(time).day == 1 for time in times)
    return LENGTHS["month" if firsts else "day"]


def _suitable(times: list[float], axis: Axis) -> Per:
    """Years for three of them or more, and else the longest period that gives six points."""
    first, last = dates.as_date(min(times)), dates.as_date(max(times))
    if last.year - first.year >= 2:
        return "year"
    least = _coarsest(times, axis)
    if least.days == 7:
        return "week"
    for per, length in LENGTHS.items():
        if length == least or (length.months < 3 and (last - first).days >= 5 * length.in_days):
            return per
    return "day"
