"""A fit's plan, compiled."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hivfit.engine.accuracy import Accuracy
from hivfit.engine.failures import explain_failure
from hivfit.engine.optimise import Confinement, Effort, Likelihood, Objective, Optima, Score
from hivfit.engine.outcomes import Family, Method, Solve
from hivfit.engine.solver import Solver
from hivfit.engine.verified import quickest_accuracy
from hivfit.errors import AnalysisError
from hivfit.inference.noise import COUNTS, lay_out
from hivfit.inference.observations import Observations, gather
from hivfit.inference.settings import Specification
from hivfit.models.build import build_system
from hivfit.models.evaluate import Array
from hivfit.models.system import System

# The error allowed in one observation, against its own size, over that allowed in a series.
_ONE_ROW = 10.0


class Problem:
    """Vectors of values are in the order of `system.estimated`.

    A cost is the SSE if `minimises_sse`, and otherwise -2 log likelihood, with the priors' terms as
    further observations.
    """

    def __init__(
        self, plan: Specification, system: System | None = None, data: Observations | None = None
    ) -> None:
        """`system` and `data` stand in for the plan's own model and observations."""
        self.plan = plan
        self.system = system = system or build_system(plan.model)
        self.data = data = data or gather(plan)
        self.noise = noise = lay_out(plan, data)
        self.targets = np.select([data.below, data.above], [-np.inf, np.inf], data.value)
        """The observations as the kernels take them: a censored one is anything past its limit."""
        times, self._rows = np.unique(data.time, return_inverse=True)
        self.solver = Solver(system, data.names, plan.t0, times, system.estimated)
        self.minimises_sse = noise.is_least_squares and not system.priors
        self._prior_targets = np.array([term.value for term in system.priors])
        weights = np.append(noise.precision, [1 / (term.sd or 1) for term in system.priors])
        likelihood = None if self.minimises_sse else self._likelihood()
        self._objective = Objective(
            self.solver, self._rows, data.output, weights, data.value, likelihood
        )
        self.coordinates = self._objective.coordinates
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
        """From each start, on the data or on its row of `targets`, which may include the priors."""
        targets = self._with_priors(self.targets[None, :] if targets is None else targets)
        return self._objective.minimise(self._method, starts, targets, accuracy, effort, within)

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
