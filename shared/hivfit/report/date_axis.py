"""Calendar dates along an axis of a model's times."""

from typing import TYPE_CHECKING

from hivfit.dates import as_year
from hivfit.errors import InputError
from hivfit.lazy import lazy_import
from hivfit.models.calendar import Calendar

if TYPE_CHECKING:
    from matplotlib import dates
else:
    dates = lazy_import("matplotlib.dates")

# Calendar years over a longer span than this need no other labels.
_FEW_YEARS = 3
_FEWEST_DAYS = 3


def date_ticks(calendar: Calendar, low: float, high: float, most: int) -> dict[float, str]:
    """Labels by time; none where plain numbers do better."""
    if calendar.origin is None and high - low >= _FEW_YEARS:
        return {}
    try:
        first, last = calendar.moment(low), calendar.moment(high)
    except InputError:
        return {}
    if (last - first).days < _FEWEST_DAYS:
        return {}
    locator = dates.AutoDateLocator(minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
    found = [dates.num2date(tick).replace(tzinfo=None) for tick in locator.tick_values(first, last)]  # type: ignore[no-untyped-call]
    inside = [one for one in found if first <= one <= last]
    has_days, has_months = (
        any(getattr(one, part) > 1 for one in inside) for part in ("day", "month")
    )
    labels, year = {}, None
    for one in inside:
        words = [f"{one.day} {one:%b}" if has_days else f"{one:%b}"] * (has_days or has_months)
        words += [str(one.year)] * (one.year != year)
        labels[calendar.time_of(as_year(one))], year = "\n".join(words), one.year
    return labels
