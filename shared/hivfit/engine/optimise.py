"""Least squares or maximum likelihood from many starts, or on many data sets, at once."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hivfit.engine.accuracy import Accuracy
from hivfit.engine.coordinates import Coordinates
from hivfit.engine.kernels.lanes import Rows
from hivfit.engine.kernels.structures import Batch, Observations, Scratch, Space
from hivfit.engine.outcomes import Method, Search
from hivfit.engine.solver import Solver
from hivfit.models.evaluate import Array

Indices = NDArray[np.int64]


class Effort(NamedTuple):
    tolerance: float
    """Stop when the cost is expected to fall by less than this share of itself."""
    damping: float
    """At the first step: small for a start that is known to be near."""
    most_iterations: int
    most_steps: float = math.inf
    """Of the solver, in one problem's solves together, beyond those that output times force."""


BUDGET = 1e6
EXPLORE = Effort(1e-7, 1e-2, 200, BUDGET)
REFIT = Effort(1e-7, 1e-7, 200)
POLISH = Effort(1e-13, 1e-7, 500, BUDGET)
ONCE = Effort(tolerance=-1.0, damping=1.0, most_iterations=1)
"""Only finds the cost at the start."""


class Confinement(NamedTuple):
    """Narrower bounds on one parameter, for one search."""

    column: int
    low: float
    high: float


@dataclass(frozen=True)
class Optima:
    """One row per problem."""

    values: Array
    costs: Array
    outcomes: Indices
    """Members of `Search`."""
    evaluations: Indices

    def converged(self) -> Array:
        """The values, with NaN in the row of a search that failed."""
        ended = (self.outcomes == Search.CONVERGED) & np.isfinite(self.costs)
        return np.where(ended[:, None], self.values, np.nan)

    def best(self) -> "Optima":
        """Only the row with the lowest cost."""
        row = [int(self.costs.argmin())]
        return Optima(self.values[row], self.costs[row], self.outcomes[row], self.evaluations[row])

    def put(self, rows: Indices, others: "Optima") -> None:
        """Replace these rows."""
        self.values[rows], self.costs[rows] = others.values, others.costs
        self.outcomes[rows], self.evaluations[rows] = others.outcomes, others.evaluations


class Likelihood(NamedTuple):
    """The fields of `Observations` that turn the sum of squares into -2 log likelihood."""

    groups: Indices
    limits: Array
    ceilings: Array
    families: Indices
    known: Array


@dataclass(frozen=True)
class Score:
    """The cost at one point, and what the kernels found on the way; see `Observations`."""

    cost: float
    slopes: Array
    curvatures: Array
    spreads: Array
    costs: Array


class Objective:
    """Observation i is output `outputs[i]` at time number `times[i]`. The priors' terms follow
    the observations in `weights`, in `likelihood` and in all targets.

    `weights` multiply the residuals. `typical` holds values of the size of the observed ones.
    The last `penalties` terms belong to no likelihood, and cost only where under their targets.
    """

    def __init__(
        self,
        solver: Solver,
        times: Indices,
        outputs: Indices,
        weights: Array,
        typical: Array,
        likelihood: Likelihood | None = None,
        coordinates: Coordinates | None = None,
        penalties: int = 0,
    ) -> None:
        self._size = float(np.sum((weights[: len(typical)] * typical) ** 2))
        self.solver = solver
        self.times, self.outputs = times, outputs
        none = np.empty(0, np.int64)
        noise = likelihood or Likelihood(none, np.empty(0), np.empty(0), none, np.empty(0))
        groups = noise.groups if likelihood else np.zeros(len(weights) - penalties, np.int64)
        noise = noise._replace(groups=np.append(groups, np.full(penalties, -1)))
        self._data = Observations(
            rows=none,
            earlier=none,
            weights=np.ascontiguousarray(weights, np.float64),
            **noise._asdict(),
            values=Rows(len(weights)),
            fitted=Rows(len(weights)),
            slopes=Rows(len(weights)),
            curvatures=Rows(len(weights)),
            spreads=Rows(len(noise.families)),
            costs=Rows(len(noise.families)),
        )
        parameters = [solver.system.parameters[name] for name in solver.varied]
        self.coordinates = axes = coordinates or Coordinates(parameters)
        self._space = Space(solver.slots, axes.centre, axes.spread, axes.lower, axes.upper)
        count = len(parameters)
        self._scratch = Scratch(
            point=Rows(count),
            trial=Rows(count),
            detour=Rows(count),
            step=Rows(count),
            pinned=Rows(count),
            scaling=Rows(count),
            quadratic=Rows(count * (count + 1)),
            trial_quadratic=Rows(count * (count + 1)),
            factor=Rows(count * (count + 1)),
            problem=Rows(1),
            simplex=np.zeros((count + 1, count + 1)),
        )

    def minimise(
        self,
        method: Method,
        starts: Array,
        targets: Array,
        accuracy: Accuracy,
        effort: Effort,
        within: Confinement | None = None,
    ) -> Optima:
        """One problem per row of `starts`; `targets` has as many rows, or one for all."""
        axes, simplex = self.coordinates, method == Method.NELDER_MEAD
        targets = np.ascontiguousarray(targets, np.float64)
        if starts.shape[1] != len(axes.lower) or targets.shape[1] != len(self._data.weights):
            raise ValueError("starts or targets do not match the problem")
        directions = 0 if simplex else self.solver.directions(len(starts))
        schedule, stride = self.solver.schedule, len(self.solver.outputs) * (directions + 1)
        first, last = (stops[self.times, self.outputs] for stops in (schedule.first, schedule.last))
        terms = self.solver.priors_at + np.arange(self.solver.prior_count)
        earlier = np.where(first < 0, -1, first * stride + self.outputs)
        data = self._data._replace(
            rows=np.append(last * stride + self.outputs, terms).astype(np.int64),
            earlier=np.append(earlier, np.full(len(terms), -1)).astype(np.int64),
        )
        self.solver.clear_seeds()
        tolerance = effort.tolerance * (1e-3 if simplex else 1.0)
        negligible = self._size * (1e-3 * accuracy.relative) ** 2
        if len(data.families):
            # -2 log likelihood is like n log(SSE): a share of the SSE is that share of n.
            tolerance, negligible = 0.01 * tolerance, tolerance * len(self.times)
        space = self._space if within is None else self._confined(within)
        iterations = effort.most_iterations * (50 if simplex else 1)
        budget = effort.most_steps * (10 if simplex else 1) + iterations * len(schedule.stops)
        while True:
            batch = Batch(
                points=np.ascontiguousarray(np.clip(axes.points(starts), space.lower, space.upper)),
                targets=targets,
                costs=np.empty(len(starts)),
                outcomes=np.empty(len(starts), np.int64),
                evaluations=np.empty(len(starts), np.int64),
                tolerance=tolerance,
                negligible=negligible,
                damping=effort.damping,
                most_evaluations=iterations,
                most_steps=budget,
            )
            if self.solver.run(method, accuracy, directions, data, space, batch, self._scratch):
                values = axes.values(batch.points)
                return Optima(values, batch.costs, batch.outcomes, batch.evaluations)

    def _confined(self, within: Confinement) -> Space:
        axes = self.coordinates
        lowest, highest = axes.lowest.copy(), axes.highest.copy()
        lowest[within.column], highest[within.column] = within.low, within.high
        return self._space._replace(lower=axes.points(lowest), upper=axes.points(highest))

    def score(self, values: Array, targets: Array, accuracy: Accuracy) -> Score:
        found = self.minimise(Method.LEVENBERG_MARQUARDT, values[None], targets, accuracy, ONCE)
        parts = (self._data.slopes, self._data.curvatures, self._data.spreads, self._data.costs)
        return Score(float(found.costs[0]), *(rows.array[:, 0].copy() for rows in parts))
