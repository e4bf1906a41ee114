"""odeint on a hand-written right-hand side, under least_squares or Nelder-Mead."""

import time
from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares, minimize

from benchmarks.workloads import Workload
from hivfit.models.evaluate import Array


class LeastSquares:
    name = "scipy least_squares"
    at_once = 8
    stops: Sequence[float] = (1e-5, 1e-6, 1e-7, 1e-8, 1e-10)

    def __init__(self, workload: Workload) -> None:
        self.workload = workload
        self.tolerance = 1e-13

    def configure(self, tolerance: float) -> None:
        self.tolerance = tolerance

    def solve(self) -> Array:
        return self.workload.solve(self.workload.truth, self.tolerance)

    def refit(self, data: Array, stop: float) -> tuple[Array, float]:
        begin = time.process_time()
        found = np.array([self.fit(self.workload.truth, row, stop) for row in data])
        return found, time.process_time() - begin

    def fit(self, start: Array, row: Array, stop: float, bounded: bool = False) -> Array:
        """MINPACK is scipy's quickest, and is used wherever no bound is needed."""
        options = {"bounds": np.log(self.workload.bounds)} if bounded else {"method": "lm"}
        # The default step would differentiate the solver's error, and call for a closer solve.
        step = 0.1 * self.tolerance**0.5
        found = least_squares(
            self.residuals,
            np.log(start),
            args=(row,),
            ftol=stop,
            xtol=1e-12,
            x_scale=1.0,
            diff_step=step,
            **options,
        )
        return np.asarray(np.exp(found.x))

    def residuals(self, logs: Array, row: Array) -> Array:
        return self.workload.solve(np.exp(logs), self.tolerance) - row


class NelderMead(LeastSquares):
    name = "scipy Nelder-Mead"
    at_once = 2
    stops: Sequence[float] = (1e-4, 1e-5, 1e-6)

    def fit(self, start: Array, row: Array, stop: float, bounded: bool = False) -> Array:
        def sse(logs: Array) -> float:
            residuals = self.residuals(logs, row)
            return float(residuals @ residuals)

        simplex = np.log(start) + 0.05 * np.eye(len(start) + 1, len(start), -1)
        options = {"xatol": stop, "fatol": np.inf, "maxfev": 20_000, "initial_simplex": simplex}
        return np.asarray(
            np.exp(minimize(sse, simplex[0], method="Nelder-Mead", options=options).x)
        )
