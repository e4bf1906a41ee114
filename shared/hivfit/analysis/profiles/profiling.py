"""The profile likelihood of one parameter of a fit."""

import math

import numpy as np

from hivfit.analysis.profiles.request import ProfilesPlan
from hivfit.analysis.profiles.result import OpenEnd, Profile, ProfileCurve
from hivfit.analysis.profiles.tracing import End, Point, Trace
from hivfit.engine.accuracy import REFINING
from hivfit.engine.optimise import BUDGET, POLISH, Effort
from hivfit.engine.outcomes import Search
from hivfit.inference.dates import origins
from hivfit.inference.estimation import Estimate
from hivfit.inference.problem import Problem
from hivfit.inference.search import explore
from hivfit.models.evaluate import Array
from hivfit.schema import Notice, finite_list
from hivfit.warning_codes import Warn

_FOLLOW = Effort(1e-10, 1e-5, 300, BUDGET)
# In search coordinates: a factor of about a million beyond the estimate and the first guess.
_REACH = 14.0
# A fall in -2 log likelihood that is more than the searches' own error.
_BETTER = 1e-2
_MOST_RESTARTS = 4
_MOST_OPTIMA = 8


def profile_of(plan: ProfilesPlan, name: str) -> tuple[Profile, list[Notice]]:
    problem = Problem(plan.fit)
    profiler = Profiler(problem.near(_vector(problem, plan.estimates)), name, plan.threshold)
    return profiler.profile(plan.estimates, plan.request.starts)


def _vector(problem: Problem, estimates: dict[str, Estimate]) -> Array:
    return problem.system.vector({name: one.value for name, one in estimates.items()})


class Profiler:
    """Holds the whole problem, and the same with one parameter fixed."""

    def __init__(self, problem: Problem, name: str, threshold: float) -> None:
        self._whole, self._name, self._threshold = problem, name, threshold
        self._index = problem.system.estimated.index(name)
        self._rest = problem.holding(name)
        self._accuracy, self._lowest = REFINING[0], 0.0

    def profile(self, estimates: dict[str, Estimate], starts: int) -> tuple[Profile, list[Notice]]:
        """`starts` searches look for other optima, each of which is followed too."""
        whole = self._whole
        best = _vector(whole, estimates)
        self._accuracy = whole.accuracy(best, REFINING, 1e-7)
        self._lowest = fitted = whole.score(best, self._accuracy).cost
        optima, step = self._optima(starts), self._first_step(estimates[self._name], best)
        candidates, warnings = optima, []
        for _ in range(_MOST_RESTARTS):
            best = self._improved(best, candidates)
            trace, regions = self._trace(best, optima, step)
            lowest = min(trace.points, key=lambda point: point.rise)
            if lowest.rise > -_BETTER:
                break
            candidates = np.insert(lowest.others, self._index, self._value(lowest.place))[None]
        if (gain := self._rise(fitted)) >= _BETTER or lowest.rise <= -_BETTER:
            pairs = zip(estimates, best, strict=False)
            message = (
                f"The fit missed a better optimum: -2 log likelihood is {gain:.3g} lower at "
                f"{', '.join(f'{name} = {value:.6g}' for name, value in pairs)}. The profile of "
                f"{self._name} is measured from there. Fit again from those values."
            )
            warnings.append(Warn.better_optimum(message))
        return self._report(best, trace, regions), warnings + self._doubts(regions, estimates)

    def _optima(self, starts: int) -> Array:
        """The best few distinct ends of a search, lowest first."""
        ends = explore(self._whole, 0, starts)
        ends = ends[np.isfinite(ends[:, -2])]
        kept = np.empty((0, ends.shape[1] - 2))
        for values in ends[np.argsort(ends[:, -2], kind="stable"), :-2]:
            zeros = origins(self._whole.system, values, self._whole.plan.t0)
            apart = self._whole.coordinates.distance(kept, values, zeros).max(axis=1) > 0.02
            if apart.all() and len(kept) < _MOST_OPTIMA:
                kept = np.vstack([kept, values])
        return kept

    def _improved(self, best: Array, candidates: Array) -> Array:
        if len(candidates):
            found = self._whole.minimise(candidates[:1], self._accuracy, POLISH)
            if self._rise(float(found.costs[0])) <= -_BETTER:
                self._lowest = float(found.costs[0])
                return np.asarray(found.values[0])
        return best

    def _trace(
        self, best: Array, optima: Array, step: float
    ) -> tuple[Trace, list[tuple[End, End]]]:
        axes, index = self._whole.coordinates, self._index
        bounds = float(axes.lower[index]), float(axes.upper[index])
        centre, places = self._place(best), [self._place(one) for one in optima]
        marks = [centre, self._place(self._whole.first_guess)]
        marks += [] if axes.logarithmic[index] else [0.0]
        low, high = min(marks) - _REACH, max(marks) + _REACH
        span = (
            bounds[0] if bounds[0] > low - _REACH else low,
            bounds[1] if bounds[1] < high + _REACH else high,
        )
        trace = Trace(self._refit, self._threshold, span, bounds)
        trace.spread_from(Point(centre, 0.0, np.delete(best, index)), step)
        starts = list(np.delete(optima, index, axis=1))
        for place, others in zip(places, starts, strict=True):
            walked = trace.points
            known = np.interp(
                place,
                [one.place for one in walked],
                [min(one.rise, 1e300) for one in walked],
                math.inf,
                math.inf,
            )
            if known > self._threshold and span[0] <= place <= span[1]:
                point = self._refit(place, [others])
                if point.rise <= self._threshold:
                    trace.spread_from(point, step)
        return trace, trace.regions(starts)

    def _refit(self, place: float, starts: list[Array]) -> Point:
        rest = self._rest
        rest.fix({self._name: self._value(place)})
        distinct = {start.tobytes(): start for start in starts}
        targets = self._whole.targets[None, :]
        found = rest.minimise(np.array(list(distinct.values())), self._accuracy, _FOLLOW, targets)
        costs = np.where(np.isfinite(found.costs), found.costs, np.inf)
        at = int(costs.argmin())
        rises = np.array([self._rise(float(cost)) for cost in costs])
        settled = (found.outcomes == Search.CONVERGED) & (rises <= rises[at] + _BETTER)
        return Point(place, float(rises[at]), found.values[at], bool(settled.any()))

    def _rise(self, cost: float) -> float:
        if not self._whole.minimises_sse:
            return cost - self._lowest
        ratio = max(cost, 1e-300) / max(self._lowest, 1e-300)
        return len(self._whole.targets) * math.log(max(ratio, 1e-300))

    def _first_step(self, estimate: Estimate, values: Array) -> float:
        slope = float(self._whole.coordinates.slopes(values)[self._index])
        return min(0.4 * estimate.se / slope, 0.2) if estimate.se else 0.02

    def _place(self, values: Array) -> float:
        return float(self._whole.coordinates.points(values)[self._index])

    def _value(self, place: float) -> float:
        axes = self._whole.coordinates
        return float(axes.values(np.full_like(axes.lower, place))[self._index])

    def _report(self, best: Array, trace: Trace, regions: list[tuple[End, End]]) -> Profile:
        spans = [
            [None if end.open else self._value(end.point.place) for end in region]
            for region in regions
        ]
        points = trace.points
        return Profile(
            value=best[self._index],
            interval=[spans[0][0], spans[-1][1]],
            open=[self._why_open(regions[0][0]), self._why_open(regions[-1][1])],
            regions=spans,
            curve=ProfileCurve(
                value=[self._value(point.place) for point in points],
                rise=finite_list(max(point.rise, 0.0) for point in points),
            ),
        )

    def _why_open(self, end: End) -> OpenEnd | None:
        """Where the bounds of derived parameters cannot be met, a refit finds no solution."""
        return "bound" if end.open == "no_solution" and self._touched(end) else end.open

    def _touched(self, end: End) -> list[str]:
        """The derived parameters that are on a bound there."""
        values = np.insert(end.point.others, self._index, self._value(end.point.place))
        return [side.name for side in self._whole.derived_bounds.touched(values)[0]]

    def _doubts(
        self, regions: list[tuple[End, End]], estimates: dict[str, Estimate]
    ) -> list[Notice]:
        name, axes, found = self._name, self._rest.coordinates, {}
        closed = [end for region in regions for end in region if not end.open]
        if len(regions) > 1:
            found[Warn.second_region] = (
                f"The data allow {name} in {len(regions)} separate regions. Its interval spans "
                "them all, and so includes values that fit badly."
            )
        held = np.zeros(len(axes.lower), bool)
        sizes = np.minimum(
            np.abs(self._rest.first_guess), np.where(axes.logarithmic, np.inf, 100 * axes.spread)
        )
        for column, other in enumerate(map(estimates.get, self._rest.system.estimated)):
            # A first guess can be orders of magnitude above a value that is well known.
            if other and other.se and other.se < abs(other.value):
                sizes[column] = min(sizes[column], abs(other.value))
        for end in closed:
            near = 1e-6 * np.minimum(sizes, axes.highest - axes.lowest)
            values = end.point.others
            held |= (values <= axes.lowest + near) | (values >= axes.highest - near)
        names = [*np.array(self._rest.system.estimated)[held]]
        names += dict.fromkeys(derived for end in closed for derived in self._touched(end))
        if names:
            found[Warn.end_held_by_bound] = (
                f"At an end of the interval of {name}, a bound holds "
                f"{', '.join(names)}. That end depends on "
                "the bound as well as on the data."
            )
        if any(end.rough for end in closed):
            found[Warn.rough_profile] = (
                f"At an end of the interval of {name} the profile jumps or a refit did not "
                "converge, so the interval may be too narrow."
            )
        return [code(message) for code, message in found.items()]
