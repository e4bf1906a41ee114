"""A fit's plan, compiled."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hivfit.engine.accuracy import CAREFUL, Accuracy
from hivfit.engine.coordinates import Coordinates, Shape
from hivfit.engine.failures import explain_failure
from hivfit.engine.optimise import ONCE, Confinement, Effort, Likelihood, Objective, Optima, Score
from hivfit.engine.outcomes import Family, Method, Solve
from hivfit.engine.solver import Solver
from hivfit.engine.verified import quickest_accuracy
from hivfit.errors import AnalysisError
from hivfit.inference.dates import date_shapes, fitted_system
from hivfit.inference.derived_bounds import DerivedBounds, Side, sides_of
from hivfit.inference.noise import COUNTS, lay_out
from hivfit.inference.observations import Observations, gather
from hivfit.inference.settings import Specification
from hivfit.models.evaluate import Array
from hivfit.models.priors import PriorTerm
from hivfit.models.system import System

# The error allowed in one observation, against its own size, over that allowed in a series.
_ONE_ROW = 10.0
# Below this share of its coordinate's spread, a value that matters needs a finer coordinate.
_TINY = 1e-2


class Problem:
    """Vectors of values are in the order of `system.estimated`.

    A cost is the SSE if `minimises_sse`, and otherwise -2 log likelihood, with the priors' terms as
    further observations.
    """

    coordinates: Coordinates
    derived_bounds: DerivedBounds

    def __init__(
        self, plan: Specification, system: System | None = None, data: Observations | None = None
    ) -> None:
        """`system` and `data` stand in for the plan's own model and observations."""
        self.plan = plan
        self.system = system = system or fitted_system(plan)
        self.data = data = data or gather(plan)
        self.noise = noise = lay_out(plan, data)
        self.targets = np.select([data.below, data.above], [-np.inf, np.inf], data.value)
        """The observations as the kernels take them: a censored one is anything past its limit."""
        times, self._rows = np.unique(data.time, return_inverse=True)
        self.solver = Solver(system, data.names, plan.t0, times, system.estimated)
        self.minimises_sse = noise.is_least_squares and not system.priors
        self._prior_targets = np.array([term.value for term in system.priors])
        self._weights = np.append(noise.precision, [1 / (term.sd or 1) for term in system.priors])
        self.span = plan.t0, float(times[-1])
        self._arrange(date_shapes(system, self.span), sides_of(system))
        self.first_guess = np.array([system.parameters[name].value for name in system.estimated])
        simplex = plan.request.method == "nelder-mead" and len(system.estimated) > 0
        self._method = Method.NELDER_MEAD if simplex else Method.LEVENBERG_MARQUARDT

    def minimise(
        self,
        starts: Array,
        accuracy: Accuracy,
        effort: Effort,
        targets: Array | None = None,
        within: Confinement | None = None,
    ) -> Optima:
        """From each start, on the data or on its row of `targets`, which may include the priors.

        A search that cannot keep to the bounds of derived parameters ends as unsolvable.
        """
        targets = self._with_priors(self.targets[None, :] if targets is None else targets)
        ends = self._objective.minimise(self._method, starts, targets, accuracy, effort, within)
        if not self.derived_bounds.sides:
            return ends
        each = np.broadcast_to(targets, (len(starts), targets.shape[1]))

        def penalised(
            rows: NDArray[np.int64], points: Array, weights: Array, aims: Array
        ) -> Optima:
            both = np.hstack([each[rows], aims])
            objective = self._penalised(weights)
            return objective.minimise(self._method, points, both, accuracy, effort, within)

        # A penalty that bends the cost about a hundred times as much as the data do.
        size = self.data.weight @ self.data.value**2 if self.minimises_sse else 100 * each.shape[1]
        weight, tolerance = 10 * math.sqrt(size or 1.0), 1e-3 * math.sqrt(effort.tolerance)
        if len(held := self.derived_bounds.hold(ends, starts, penalised, weight, tolerance)):
            ends.costs[held] = self._objective.minimise(
                Method.LEVENBERG_MARQUARDT, ends.values[held], each[held], accuracy, ONCE
            ).costs
        return ends

    def fix(self, changes: Mapping[str, float]) -> None:
        """Give these fixed parameters other values, and all the rest their own."""
        values = self.system.values | dict(changes)
        self.solver.fix(values)
        self.derived_bounds = replace(self.derived_bounds, fixed=values)

    def holding(self, name: str) -> "Problem":
        """The same with this estimate fixed."""
        held = replace(self.system.parameters[name], estimate=False)
        system = replace(self.system, parameters={**self.system.parameters, name: held})
        other = Problem(self.plan, system, self.data)
        other._arrange(self._shapes, self.derived_bounds.sides)
        return other

    def resolving(self, values: Array) -> "Problem":
        """The same in coordinates that are logarithmic down to the least of these rows of values.

        With bounds of [0, 1] and a guess of 0.5, a rate of 1e-9 is otherwise all but 0.
        """
        axes = self.coordinates
        least = np.where(values != 0, np.abs(values), np.inf).min(axis=0)
        finer = {
            name: (0.0, float(size) / (10 if lowest < 0 else 100))
            for name, size, lowest, tiny in zip(
                self.system.estimated, least, axes.lowest, self._is_tiny(least), strict=True
            )
            if tiny
        }
        return self._with({**self._shapes, **finer}, self.derived_bounds.sides) if finer else self

    def near(self, values: Array) -> "Problem":
        """For work around these estimates: in coordinates that suit them, and without any bound
        of a derived parameter that they could not keep to.
        """
        sides = self.derived_bounds.met_at(values).sides
        problem = self if sides == self.derived_bounds.sides else self._with(self._shapes, sides)
        if not (tiny := self._is_tiny(values)).any():
            return problem
        solution = self.solver.solve(values, CAREFUL._replace(sensitivities=False), values)
        if solution.outcome != Solve.DONE:
            return problem
        effects, sizes = (
            np.abs(np.nan_to_num(part)).max(axis=0)
            for part in (solution.sensitivities, solution.outputs)
        )
        # One that merely creeps towards 0 keeps its coordinate, in which it can come back.
        matters = tiny & (effects > 1e-2 * sizes).any(axis=1)
        return problem.resolving(np.where(matters, values, 0.0)[None])

    def without_derived_bounds(self) -> "Problem":
        return self._with(self._shapes, ())

    def accuracy(
        self,
        values: Array,
        ladder: Sequence[Accuracy],
        allowed: float,
        reference: Array | None = None,
    ) -> Accuracy:
        """As `quickest_accuracy`, but also close enough for each observation's own noise."""
        error = None if self.noise.is_least_squares else self._error_as_weighted
        return quickest_accuracy(self.solver, values, ladder, allowed, reference, error)

    def score(self, values: Array, accuracy: Accuracy) -> Score:
        """The cost on the data. For least squares, `spreads` is the likeliest sd."""
        score = self._objective.score(values, self._with_priors(self.targets[None, :]), accuracy)
        if not np.isfinite(score.cost):
            raise AnalysisError("undefined_observable", "At the estimates the cost is not finite.")
        if not self.minimises_sse:
            return score
        return replace(score, spreads=np.sqrt([score.cost / len(self.targets)]))

    def margin(self, cost: Array, share: float) -> Array:
        """The rise in cost that is like this share of the SSE, or that is lost in its rounding."""
        if self.minimises_sse:
            return share * cost + min(1e-10, share**2) * (self.data.weight @ self.data.value**2)
        return np.full_like(cost, share * len(self.targets))

    def per_observation(self, outputs: Array) -> Array:
        """From the solver's outputs, by time and observable, the model's value for each row."""
        return outputs[self._rows, self.data.output]

    def linearise(self, values: Array, accuracy: Accuracy) -> tuple[Array, Array]:
        """The model's value for each row and then each prior's term, and their Jacobian."""
        seeds = self.coordinates.slopes(values)
        solution = self.solver.solve(values, accuracy, seeds)
        if solution.outcome != Solve.DONE:
            raise explain_failure(self.solver, values, solution)
        slopes = solution.sensitivities[self._rows, :, self.data.output]
        return (
            np.append(self.per_observation(solution.outputs), solution.priors[0]),
            np.vstack([slopes, solution.priors[1:].T]) / seeds,
        )

    def _is_tiny(self, values: Array) -> NDArray[np.bool_]:
        axes = self.coordinates
        plain = np.array(
            [not self.system.parameters[name].size for name in self.solver.varied], bool
        )
        tiny = (values != 0) & (np.abs(values) < _TINY * axes.spread) & (axes.centre == 0)
        return np.asarray(tiny & plain)

    def _with(self, shapes: Mapping[str, Shape], sides: tuple[Side, ...]) -> "Problem":
        other = copy.copy(self)
        other._arrange(shapes, sides)
        return other

    def _arrange(self, shapes: Mapping[str, Shape], sides: tuple[Side, ...]) -> None:
        system, names = self.system, self.solver.varied
        self._shapes = shapes
        self.coordinates = Coordinates(
            [system.parameters[name] for name in names], [shapes.get(name) for name in names]
        )
        self.derived_bounds = DerivedBounds(sides, names, system.values, self.coordinates)
        self._objective = self._objective_of(self.solver, np.empty(0))
        self._with_penalties: Solver | None = None

    def _penalised(self, weights: Array) -> Objective:
        """The room inside each bound is compiled as a prior's term is, once it is needed."""
        if self._with_penalties is None:
            terms = [PriorTerm(side.room, 0.0, 1.0) for side in self.derived_bounds.sides]
            system, own = replace(self.system, priors=(*self.system.priors, *terms)), self.solver
            self._with_penalties = Solver(system, own.outputs, own.t0, own.times, own.varied)
        self._with_penalties.fix(self.derived_bounds.fixed)
        return self._objective_of(self._with_penalties, weights)

    def _objective_of(self, solver: Solver, penalties: Array) -> Objective:
        return Objective(
            solver,
            self._rows,
            self.data.output,
            np.append(self._weights, penalties),
            self.data.value,
            None if self.minimises_sse else self._likelihood(),
            self.coordinates,
            len(penalties),
        )

    def _with_priors(self, targets: Array) -> Array:
        if targets.shape[1] > len(self.targets) or not self.system.priors:
            return targets
        return np.hstack([targets, np.tile(self._prior_targets, (len(targets), 1))])

    def _error_as_weighted(self, outputs: Array, reference: Array) -> float:
        """A logarithm or a small sd makes a tiny value count as much as the largest."""
        data, noise, worst = self.data, self.noise, 0.0
        exact = self.per_observation(reference)
        for index in np.unique(data.output):
            rows = data.output == index
            kind = noise.groups[noise.group[rows][0]].distribution
            size = np.abs(exact[rows])
            if kind == "normal":
                size = (size * noise.precision[rows]).max() / noise.precision[rows]
            else:
                # Under a limit, or with no case counted, it is enough to be well below that.
                size = np.maximum(size, np.where(data.below[rows], data.value[rows], 0.0))
                one_case = noise.precision[rows] * (kind in COUNTS)
                size = np.maximum(size, np.where(data.value[rows] == 0, one_case, 0.0))
            with np.errstate(all="ignore"):
                errors = np.abs(self.per_observation(outputs) - exact)[rows] / size
            worst = max(worst, errors[np.isfinite(errors)].max(initial=0.0))
        return worst / _ONE_ROW

    def _likelihood(self) -> Likelihood:
        groups = self.noise.groups
        families = [Family[group.distribution.upper().replace("-", "_")] for group in groups]
        known = [group.known for group in groups]
        terms = [len(groups) + (term.sd is None) for term in self.system.priors]
        if terms:
            families, known = [*families, Family.NORMAL, Family.POISSON], [*known, 1.0, 1.0]
        limits = np.where(self.data.below, self.data.value, -np.inf)
        ceilings = np.where(self.data.above, self.data.value, np.inf)
        return Likelihood(
            groups=np.append(self.noise.group, terms).astype(np.int64),
            limits=np.append(limits, np.full(len(terms), -np.inf)),
            ceilings=np.append(ceilings, np.full(len(terms), np.inf)),
            families=np.array(families, np.int64),
            known=np.array(known, np.float64),
        )
