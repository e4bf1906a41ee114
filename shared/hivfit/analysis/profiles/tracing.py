"""Follow one parameter's profile, and find where it crosses a threshold."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hivfit.analysis.profiles.result import OpenEnd
from hivfit.models.evaluate import Array

# The curve is followed to this many thresholds; regions further out are found from other optima.
_HEIGHT = 2.5
_MOST_STEPS = 80
_MOST_ROUNDS = 12
# In the root of the rise, which counts standard errors.
_ON_THRESHOLD = 1e-6
_JUMP = 1e-2


@dataclass(frozen=True)
class Point:
    """The best fit with the parameter held at `place`, in its search coordinate."""

    place: float
    rise: float
    others: Array
    converged: bool = True


@dataclass(frozen=True)
class End:
    """Where a region stops."""

    point: Point
    open: OpenEnd | None = None
    rough: bool = False


Refit = Callable[[float, list[Array]], Point]
"""The best point at a place, from these starts for the other parameters."""


class Trace:
    """Knows nothing of models: `refit` does the fitting."""

    def __init__(
        self, refit: Refit, threshold: float, span: tuple[float, float], bounds: tuple[float, float]
    ) -> None:
        """`span` is how far to go, within `bounds`."""
        self._refit, self._threshold, self._span, self._bounds = refit, threshold, span, bounds
        self._points: dict[float, Point] = {}

    @property
    def points(self) -> list[Point]:
        return [self._points[place] for place in sorted(self._points)]

    def spread_from(self, origin: Point, step: float) -> None:
        """Walk both ways, in steps that grow while the profile is level."""
        origin = self._keep(origin)
        for sign, limit in zip((-1, 1), self._span, strict=True):
            here, stride = origin, step
            for count in range(_MOST_STEPS, 0, -1):
                left = sign * (limit - here.place)
                if left <= 0 or here.rise > _HEIGHT * self._threshold:
                    break
                there = self._visit(
                    limit if stride >= left or count == 1 else here.place + sign * stride
                )
                climb = abs(self._gap(there) - self._gap(here))
                stride *= min(max(0.4 / max(climb, 1e-9), 0.5), 4.0)
                here, stride = there, min(stride, max(1.0, abs(there.place - origin.place) / 4))

    def regions(self, starts: list[Array]) -> list[tuple[End, End]]:
        """Each end is challenged from `starts`, as a walk can follow the wrong valley."""
        for turn in range(_MOST_ROUNDS, 0, -1):
            ends = self._ends()
            closed = [end for end in ends if end.open in (None, "no_solution")]
            rivals = [(end, self._refit(end.point.place, starts)) for end in closed if starts]
            lower = [new for end, new in rivals if self._gap(new) < self._gap(end.point) - _JUMP]
            if not lower:
                break
            if turn == 1:
                ends = [End(end.point, end.open, rough=True) for end in ends]
                break
            for point in lower:
                self._carry(point)
        return list(zip(ends[::2], ends[1::2], strict=True))

    def _carry(self, origin: Point) -> None:
        """Refit the known points from a lower valley, for as long as it is the lower."""
        known = self.points
        for side in (
            [one for one in known[::-1] if one.place < origin.place],
            [one for one in known if one.place > origin.place],
        ):
            here = origin
            for old in side:
                here = self._refit(old.place, [here.others])
                if self._keep(here) is old and old.rise > self._threshold:
                    break
        self.spread_from(origin, 0.05)

    def _ends(self) -> list[End]:
        points = self.points
        ends = [
            self._crossing(*((one, other) if self._inside(one) else (other, one)))
            for one, other in pairwise(points)
            if self._inside(one) != self._inside(other)
        ]
        first, last = (
            [End(point, "bound" if point.place == bound else "flat")] if self._inside(point) else []
            for point, bound in zip((points[0], points[-1]), self._bounds, strict=True)
        )
        return [*first, *ends, *last]

    def _crossing(self, inner: Point, outer: Point) -> End:
        """False position, with bisection where that is slow or the outer point has no solution."""
        narrow = 1e-7 * abs(outer.place - inner.place)
        for count in range(60):
            below, above = -self._gap(inner), self._gap(outer)
            if min(below, above) <= _ON_THRESHOLD or abs(outer.place - inner.place) <= narrow:
                break
            share = 0.5 if math.isinf(above) or count % 4 == 3 else below / (below + above)
            point = self._visit(inner.place + share * (outer.place - inner.place), inner.others)
            inner, outer = (point, outer) if self._inside(point) else (inner, point)
        nearest = min(inner, outer, key=lambda point: abs(self._gap(point)))
        if abs(self._gap(nearest)) <= _JUMP:
            return End(nearest, rough=not nearest.converged)
        if outer.place in self._bounds:
            return End(inner, "bound")
        return End(inner, "no_solution") if math.isinf(outer.rise) else End(outer, rough=True)

    def _visit(self, place: float, *starts: Array) -> Point:
        solved = [point for point in self._points.values() if math.isfinite(point.rise)]
        near = sorted(solved, key=lambda point: abs(point.place - place))[:2]
        lowest = min(solved, key=lambda point: point.rise)
        return self._keep(self._refit(place, [*starts, *(one.others for one in (*near, lowest))]))

    def _keep(self, point: Point) -> Point:
        known = self._points.get(point.place)
        if known is None or point.rise < known.rise:
            self._points[point.place] = known = point
        return known

    def _inside(self, point: Point) -> bool:
        return point.rise <= self._threshold

    def _gap(self, point: Point) -> float:
        return float(np.sqrt(max(point.rise, 0.0)) - math.sqrt(self._threshold))
