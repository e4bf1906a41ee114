"""Parameters that are moments in time, whose size says nothing: 5% of 2005 is a century."""

from collections.abc import Iterable

import numpy as np

from hivfit.models.evaluate import Array
from hivfit.models.moments import compared_with_time
from hivfit.models.system import System


def origins(system: System, values: Array, t0: float, names: Iterable[str] | None = None) -> Array:
    """What the size of each estimate is measured from: `t0` for a date, and otherwise 0.

    `names` are those of the values; by default, the estimated parameters.
    A value that is nearer to 0 than to `t0` is a delay, not a date.
    """
    dates = compared_with_time(system)
    is_date = np.array([name in dates for name in names or system.estimated], bool)
    return np.where(is_date & (np.abs(values - t0) < np.abs(values)), t0, 0.0)
