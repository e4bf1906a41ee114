"""Least squares from many starts, or on many data sets, in one call to the kernels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hivfit.engine.accuracy import Accuracy
from hivfit.engine.coordinates import Coordinates
from hivfit.engine.kernels.lanes import Rows
from hivfit.engine.kernels.structures import Batch, Observations, Scratch, Space
from hivfit.engine.outcomes import Method
from hivfit.engine.solver import Solver
from hivfit.models.evaluate import Array

Indices = NDArray[np.int64]


class Effort(NamedTuple):
    tolerance: float
    """Stop when the cost is expected to fall by less than this share of itself."""
    damping: float
    """At the first step: small for a start that is known to be near."""
    most_iterations: int


EXPLORE = Effort(1e-7, 1e-2, 200)
REFIT = Effort(1e-7, 1e-7, 200)
POLISH = Effort(1e-13, 1e-7, 500)


@dataclass(frozen=True)
class Optima:
    """One row per problem."""

    values: Array
    costs: Array
    outcomes: Indices
    """Members of `Search`."""
    evaluations: Indices


class LeastSquares:
    """Observation i is output `outputs[i]` at time number `times[i]`.

    `weights` multiply the residuals. `typical` holds values of the size of the observed ones.
    """

    def __init__(
        self, solver: Solver, times: Indices, outputs: Indices, weights: Array, typical: Array
    ) -> None:
        self._size = float(np.sum((weights * typical) ** 2))
        self.solver = solver
        self.times, self.outputs = times, outputs
        self.weights = np.ascontiguousarray(weights, np.float64)
        parameters = [solver.system.parameters[name] for name in solver.varied]
        self.coordinates = axes = Coordinates(parameters)
        self._space = Space(solver.slots, axes.centre, axes.spread, axes.lower, axes.upper)
        self._values = Rows(len(times))
        count = len(parameters)
        self._scratch = Scratch(
            point=Rows(count),
            trial=Rows(count),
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
        self, method: Method, starts: Array, targets: Array, accuracy: Accuracy, effort: Effort
    ) -> Optima:
        """One problem per row of `starts`; `targets` has as many rows, or one for all."""
        axes, simplex = self.coordinates, method == Method.NELDER_MEAD
        targets = np.ascontiguousarray(targets, np.float64)
        if starts.shape[1] != len(axes.lower) or targets.shape[1] != len(self.times):
            raise ValueError("starts or targets do not match the problem")
        directions = 0 if simplex else len(axes.lower)
        rows = self.times * (len(self.solver.outputs) * (directions + 1)) + self.outputs
        data = Observations(rows.astype(np.int64), self.weights, self._values)
        while True:
            batch = Batch(
                points=np.ascontiguousarray(np.clip(axes.points(starts), axes.lower, axes.upper)),
                targets=targets,
                costs=np.empty(len(starts)),
                outcomes=np.empty(len(starts), np.int64),
                evaluations=np.empty(len(starts), np.int64),
                tolerance=effort.tolerance * (1e-3 if simplex else 1.0),
                negligible=self._size * (1e-3 * accuracy.relative) ** 2,
                damping=effort.damping,
                most_evaluations=effort.most_iterations * (50 if simplex else 1),
            )
            if self.solver.run(
                method, accuracy, directions, data, self._space, batch, self._scratch
            ):
                values = axes.values(batch.points)
                return Optima(values, batch.costs, batch.outcomes, batch.evaluations)
