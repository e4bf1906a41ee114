"""A fit's plan, compiled."""

import numpy as np

from hivfit.analysis.fitting.observations import gather
from hivfit.analysis.fitting.request import FitPlan
from hivfit.engine.accuracy import Accuracy
from hivfit.engine.optimise import Effort, LeastSquares, Optima
from hivfit.engine.outcomes import Method, Solve
from hivfit.engine.solver import Solver
from hivfit.engine.verified import explain_failure
from hivfit.models.build import build_system
from hivfit.models.evaluate import Array
from hivfit.models.system import System


class Problem:
    """Vectors of values are in the order of `system.estimated`."""

    def __init__(self, plan: FitPlan, system: System | None = None) -> None:
        """`system` stands in for the plan's own model."""
        self.plan = plan
        self.system = system = system or build_system(plan.model)
        self.data = data = gather(plan)
        times, self._rows = np.unique(data.time, return_inverse=True)
        self.solver = Solver(system, data.names, plan.t0, times, system.estimated)
        self._least_squares = LeastSquares(
            self.solver, self._rows, data.output, np.sqrt(data.weight), data.value
        )
        self.coordinates = self._least_squares.coordinates
        self.first_guess = np.array([system.parameters[name].value for name in system.estimated])
        simplex = plan.request.method == "nelder-mead" and len(system.estimated) > 0
        self._method = Method.NELDER_MEAD if simplex else Method.LEVENBERG_MARQUARDT

    def minimise(
        self, starts: Array, accuracy: Accuracy, effort: Effort, targets: Array | None = None
    ) -> Optima:
        """From each start, on the data or on a row of `targets` each."""
        targets = self.data.value[None, :] if targets is None else targets
        return self._least_squares.minimise(self._method, starts, targets, accuracy, effort)

    def per_observation(self, outputs: Array) -> Array:
        """From the solver's outputs, by time and observable, the model's value for each row."""
        return outputs[self._rows, self.data.output]

    def linearise(self, values: Array, accuracy: Accuracy) -> tuple[Array, Array]:
        """The model's value for each row, and the Jacobian of those values with their weights."""
        seeds = self.coordinates.slopes(values)
        solution = self.solver.solve(values, accuracy, seeds)
        if solution.outcome != Solve.DONE:
            raise explain_failure(self.solver, values, solution)
        slopes = solution.sensitivities[self._rows, :, self.data.output] / seeds
        return self.per_observation(solution.outputs), slopes * np.sqrt(self.data.weight)[:, None]
