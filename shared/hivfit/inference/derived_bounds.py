"""Bounds on derived parameters, such as 0 <= 1 - a - b, and how a search keeps to them.

A search that ends beyond one is made again by the method of multipliers (Nocedal and Wright,
Numerical Optimization, chapter 17): a penalty for falling short of a target, which is raised
until the bound itself is met.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hivfit.engine.coordinates import Coordinates
from hivfit.engine.optimise import Optima
from hivfit.engine.outcomes import Search
from hivfit.models.calculus import tangents
from hivfit.models.evaluate import Array, Values, evaluate
from hivfit.models.expression import Node, number, symbol, symbols_in
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

# As shares of a bound's scale: what is mere rounding, and how near counts as on it.
_ROUNDING, _ON = 1e-12, 1e-6
_MOST_ROUNDS = 20
# The most powers of ten by which a penalty's weight is raised.
_STIFFEST = 6

Penalised = Callable[[NDArray[np.int64], Array, Array, Array], Optima]
"""Solves these problems from these starts, with each bound's weight and each problem's targets."""


@dataclass(frozen=True)
class Side:
    """One end of the range of a derived parameter."""

    name: str
    bound: float
    room: Node
    """The distance from the bound; negative beyond it."""


def with_slopes(
    nodes: Sequence[Node], names: Sequence[str], fixed: Values, values: Array
) -> tuple[Array, Array]:
    """For rows of values of `names`: the nodes by row, and their slopes by row, name and node."""
    point = {
        **fixed,
        **dict(zip(names, values.T, strict=True)),
        "row number": np.zeros(len(values)),
    }
    slopes = np.zeros((len(values), len(names), len(nodes)))
    used = symbols_in(nodes)
    for column, name in enumerate(names):
        if name in used:
            slopes[:, column] = evaluate(tangents(nodes, {symbol(name): number(1.0)}), point).T
    return evaluate(nodes, point).T, slopes


def sides_of(system: System) -> tuple[Side, ...]:
    """Those that some estimate can move."""
    return tuple(
        Side(name, bound, number(sign) * (system.derived[name] - number(bound)))
        for name, bounds in system.derived_bounds.items()
        if not symbols_in([system.derived[name]]).isdisjoint(system.estimated)
        for bound, sign in zip(bounds, (1.0, -1.0), strict=True)
        if math.isfinite(bound)
    )


def outside_bounds(system: System, values: Values) -> list[Notice]:
    """`values` has a number for every parameter."""
    beyond = []
    for name, (lower, upper) in system.derived_bounds.items():
        node = system.derived[name]
        used = sorted(symbols_in([node]))
        point = np.array([[values[one] for one in used]], float)
        [[value]], [slopes] = with_slopes([node], used, {}, point)
        slack = _ON * np.abs(np.nan_to_num(slopes[:, 0], posinf=0, neginf=0) * point[0]).sum()
        if not lower - slack <= value <= upper + slack:
            beyond.append(f"{name} = {value:.6g} is outside its bounds [{lower:g}, {upper:g}]")
    message = (
        f"{'; '.join(beyond)}. Change those bounds, or the values or bounds of the parameters "
        "that it follows from."
    )
    return [Warn.derived_outside_bounds(message)] if beyond else []


@dataclass(frozen=True)
class DerivedBounds:
    """Rows of values are those of the parameters `names`; the rest are `fixed`."""

    sides: tuple[Side, ...]
    names: tuple[str, ...]
    fixed: Mapping[str, float]
    axes: Coordinates

    def measure(self, values: Array) -> tuple[Array, Array, Array]:
        """By row and side, the room and its scale; and the room's slopes by row, name and side."""
        nodes = [side.room for side in self.sides]
        room, slopes = with_slopes(nodes, self.names, self.fixed, values)
        slopes = np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
        sizes = np.minimum(self.axes.slopes(values), np.abs(values) + 1e-2 * self.axes.spread)
        scale = (np.abs(slopes) * sizes[:, :, None]).sum(axis=1)
        scale += np.abs([side.bound for side in self.sides])
        return np.nan_to_num(room, nan=-np.inf), np.where(scale > 0, scale, 1.0), slopes

    def touched(self, values: Array) -> tuple[list[Side], Array]:
        """The sides that these values lie on, and the slopes of their room by name and side."""
        if not self.sides:
            return [], np.empty((len(values), 0))
        [room], [scale], [slopes] = self.measure(values[None])
        on = np.abs(room) <= _ON * scale
        return [self.sides[index] for index in np.flatnonzero(on)], slopes[:, on]

    def met_at(self, values: Array) -> "DerivedBounds":
        """Without the sides that these values lie beyond."""
        if not self.sides:
            return self
        [room], [scale], _ = self.measure(values[None])
        kept = np.flatnonzero(room >= -_ON * scale)
        return replace(self, sides=tuple(self.sides[index] for index in kept))

    def hold(
        self, ends: Optima, starts: Array, solve: Penalised, weight: float, tolerance: float
    ) -> NDArray[np.int64]:
        """Replace each of `ends` that is beyond a bound, and return the rows that now are not.

        Their costs include the penalties; the others become unsolvable. `weight` suits a bound
        whose scale is 1, and `tolerance` is a share of the scale.
        """
        room, scale, _ = self.measure(ends.values)
        beyond = np.isfinite(ends.costs) & (room < -_ROUNDING * scale).any(axis=1)
        points, targets = starts.copy(), np.zeros_like(room)
        # Whole powers of ten, so that rows can share a batch and none depends on its neighbours.
        powers = np.rint(np.log10(weight / self.measure(starts)[1]))
        highest, before = powers + _STIFFEST, np.full_like(room, np.inf)
        open_, held = beyond.copy(), np.zeros_like(beyond)
        for _ in range(_MOST_ROUNDS):
            for shared in np.unique(powers[open_], axis=0):
                rows = np.flatnonzero(open_ & (powers == shared).all(axis=1))
                ends.put(rows, solve(rows, points[rows], 10.0**shared, targets[rows]))
            points = ends.values
            room, scale, _ = self.measure(points)
            raised = np.maximum(targets - room, 0.0)
            change = np.abs(raised - targets)
            settled = (change <= tolerance * scale).all(axis=1)
            open_ &= np.isfinite(ends.costs) & np.isfinite(change).all(axis=1)
            held |= open_ & settled
            if not (open_ := open_ & ~settled).any():
                break
            slow = (change > np.maximum(0.1 * before, tolerance * scale)) & (powers < highest)
            powers, before = powers + slow, change
            targets = np.where(open_[:, None], np.where(slow, raised / 100, raised), targets)
        held |= open_ & (room >= -_ON * scale).all(axis=1)
        ends.costs[beyond & ~held], ends.outcomes[beyond & ~held] = np.inf, Search.UNSOLVABLE
        return np.flatnonzero(held)
