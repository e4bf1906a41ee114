"""The coordinates in which parameters are searched, so that their units do not matter."""

import math
from collections.abc import Sequence

import numpy as np

from hivfit.models.evaluate import Array
from hivfit.models.system import Constant

Shape = tuple[float, float]
"""A centre and a spread."""

_KNOT_RANGE = 3.0


class Coordinates:
    """A positive parameter is exp(u). One that may reach 0, or has narrow bounds such as a range
    of years, is centre + spread * sinh(u): linear near the centre and logarithmic far from it.
    """

    def __init__(self, parameters: Sequence[Constant], shapes: Sequence[Shape | None] = ()) -> None:
        """`shapes` replace the usual ones, except between narrow bounds."""
        self.narrow = np.array([_is_narrow(parameter) for parameter in parameters], bool)
        table = np.array([_shape(parameter) for parameter in parameters]).reshape(-1, 2)
        for column, shape in enumerate(shapes):
            if shape and not self.narrow[column]:
                table[column] = shape
        self.centre, self.spread = table[:, 0].copy(), table[:, 1].copy()
        self.logarithmic = self.spread == 0
        self.lowest = np.array([parameter.lower for parameter in parameters])
        self.highest = np.array([parameter.upper for parameter in parameters])
        self.lower, self.upper = self.points(self.lowest), self.points(self.highest)

    def points(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            linear = np.arcsinh((values - self.centre) / self.spread)
            return np.where(self.logarithmic, np.log(values), linear)

    def values(self, points: Array) -> Array:
        """A point on a bound gives exactly that bound."""
        with np.errstate(all="ignore"):
            linear = self.centre + self.spread * np.sinh(points)
            values = np.where(self.logarithmic, np.exp(points), linear)
        values = np.where(points <= self.lower, self.lowest, values)
        return np.where(points >= self.upper, self.highest, values)

    def distance(self, values: Array, others: Array, origins: Array) -> Array:
        """The difference as a share of the further value from `origins`, or of narrow bounds."""
        size = np.maximum(np.abs(values - origins), np.abs(others - origins))
        size += 1e-4 * self.spread + 1e-12 * np.abs(origins)
        return np.abs(values - others) / np.where(self.narrow, self.spread, size)

    def slopes(self, values: Array) -> Array:
        """d(value)/du."""
        return np.where(self.logarithmic, values, np.hypot(self.spread, values - self.centre))


def _is_narrow(parameter: Constant) -> bool:
    return parameter.upper - parameter.lower < min(abs(parameter.lower), abs(parameter.upper))


def _shape(parameter: Constant) -> Shape:
    if parameter.size:
        # Nearly linear over all that a knot is likely to move.
        return 0.0, _KNOT_RANGE * parameter.size
    lower, upper = parameter.lower, parameter.upper
    width = upper - lower
    if _is_narrow(parameter):
        return lower + width / 2, width / 2
    if lower > 0:
        return 0.0, 0.0
    size = abs(parameter.value) or (width / 10 if math.isfinite(width) else 1.0)
    # From a bound of 0, a guess can be orders of magnitude too high and still be followed down.
    return 0.0, size / 100 if lower == 0 else size
