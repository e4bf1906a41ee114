"""scipy on hand-written rates, from its usual calls to all that NumPy's arrays allow."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import leastsq

from benchmarks.peers.marquardt import STOPS, minimise
from benchmarks.workloads import ROWS, Workload
from hivfit.models.evaluate import Array

ONE_AT_A_TIME, VECTORISED = "scipy, one fit at a time", "scipy, vectorised"
# Equations in one call. More fall out of the processor's cache, and fewer wait for Python.
_STACK = 20_000


class Scipy(ABC):
    name, solver, fewest = ONE_AT_A_TIME, "odeint", 64
    setup: str
    stops: Sequence[float] = STOPS

    def __init__(self, workload: Workload) -> None:
        self.workload = workload
        self.configure(1e-12)

    def configure(self, tolerance: float) -> None:
        self.tolerance = tolerance
        # The default step would differentiate the solver's error, and call for a closer solve.
        self.step = 0.1 * tolerance**0.5

    def solve(self) -> Array:
        return self.workload.solve(self.workload.truth, self.tolerance)

    def refit(self, data: Array, stop: float) -> tuple[Array, float]:
        begin = time.process_time()
        found, _ = self.fit(self.workload.truth[None], data, stop)
        return found, time.process_time() - begin

    def search(self, starts: Array, observed: Array, stop: float) -> tuple[Array, float]:
        """The best estimates from these starts, and their SSE."""
        found, costs = self.fit(starts, observed[None], stop)
        return found[np.nanargmin(costs)], float(np.nanmin(costs))

    @abstractmethod
    def fit(self, starts: Array, data: Array, stop: float) -> tuple[Array, Array]:
        """The estimates and SSE of each problem. `starts` or `data` may have one row for all."""


class Leastsq(Scipy):
    """MINPACK by its thinnest wrapper. It takes no bounds, so the values are clipped to them."""

    setup = "leastsq"

    def fit(self, starts: Array, data: Array, stop: float) -> tuple[Array, Array]:
        count, (low, high) = max(len(starts), len(data)), self.workload.bounds
        starts, data = (np.broadcast_to(one, (count, one.shape[1])) for one in (starts, data))
        # No solve is repeated, so refits from one point share the solves of their first step.
        solved: dict[bytes, Array] = {}

        def values(point: Array, start: Array) -> Array:
            return np.asarray(np.minimum(np.maximum(start * np.exp(point - 1), low), high))

        def residuals(point: Array, start: Array, row: Array) -> Array:
            at = values(point, start)
            if (key := at.tobytes()) not in solved:
                solved[key] = self.workload.solve(at, self.tolerance)
            return solved[key] - row

        # Difference steps are in proportion to a coordinate, so each is made to start at 1.
        ones, found, costs = np.ones(len(low)), [], []
        options = {"ftol": stop, "epsfcn": self.step**2, "diag": ones, "factor": 1}
        for start, row in zip(starts, data, strict=True):
            end, _ = leastsq(residuals, ones, (start, row), **options)
            misfit = residuals(end, start, row)
            found.append(values(end, start))
            costs.append(misfit @ misfit)
        return np.array(found), np.array(costs)


class Loop(Scipy):
    """One `odeint` call for each solve, under the optimiser that has hivfit's short cuts."""

    setup = "odeint with hivfit's short cuts"

    def fit(self, starts: Array, data: Array, stop: float) -> tuple[Array, Array]:
        return minimise(self._linearise, starts, data, self.workload.bounds, stop)

    def solve_each(self, values: Array) -> Array:
        """The outputs by problem, variant and row, from values by problem, variant and name."""
        solve = self.workload.solve
        return np.array([[solve(one, self.tolerance) for one in problem] for problem in values])

    def _linearise(self, values: Array) -> tuple[Array, Array]:
        count = values.shape[1]
        nudges = np.exp(self.step * np.eye(count + 1, count, -1))
        outputs = self.solve_each(values[:, None] * nudges)
        return outputs[:, 0], (outputs[:, 1:] - outputs[:, :1]) / self.step


class Stacked(Loop):
    """Many problems and their differences as one large system, with rates on whole arrays."""

    name, fewest = VECTORISED, 512

    def __init__(self, workload: Workload, method: str) -> None:
        super().__init__(workload)
        self.method, self.rates = method, workload.rates(ROWS)
        self.setup = self.solver = f"stacked {method}"

    def configure(self, tolerance: float) -> None:
        # A problem's variants take the same steps, so the solver's error cancels in a difference.
        self.tolerance, self.step = tolerance, 1e-7

    def solve(self) -> Array:
        return np.asarray(self.solve_each(self.workload.truth[None, None])[0, 0])

    def solve_each(self, values: Array) -> Array:
        _, variants, count = values.shape
        stacks = -(-len(values) * variants * len(self.workload.start) // _STACK)
        outputs = []
        for stack in np.array_split(values, stacks):
            parameters = np.ascontiguousarray(stack.reshape(-1, count).T)
            states = (self._by_odeint if self.method == "odeint" else self._explicitly)(parameters)
            outputs.append(np.concatenate(self.workload.observe(states, parameters)).T)
        return np.concatenate(outputs).reshape(len(values), variants, -1)

    def _explicitly(self, parameters: Array) -> Array:
        """The states by time, name and problem."""
        workload, rows = self.workload, list(parameters)
        size, times = len(workload.start), workload.times

        def rates(t: float, y: Array) -> Array:
            return np.asarray(self.rates(y.reshape(size, -1), t, *rows)).ravel()

        start, floor = np.repeat(workload.start, len(rows[0])), self.tolerance * workload.smallest
        span = times[0], times[-1]
        found = solve_ivp(rates, span, start, self.method, times, rtol=self.tolerance, atol=floor)
        return np.asarray(found.y.T.reshape(len(times), size, -1))

    def _by_odeint(self, parameters: Array) -> Array:
        """The same, with each problem's states side by side so that the Jacobian is banded."""
        workload, rows = self.workload, list(parameters)
        size, times = len(workload.start), workload.times

        def rates(y: Array, t: float) -> Array:
            return np.asarray(self.rates(y.reshape(-1, size).T, t, *rows)).T.ravel()

        start, floor = np.tile(workload.start, len(rows[0])), self.tolerance * workload.smallest
        options = {"ml": size - 1, "mu": size - 1, "mxstep": 50_000}
        found = odeint(rates, start, times, rtol=self.tolerance, atol=floor, **options)
        return np.asarray(found.reshape(len(times), -1, size).transpose(0, 2, 1))


def setups(workload: Workload) -> list[Scipy]:
    methods = ["odeint"] if workload.stiff else ["RK45", "DOP853", "odeint"]
    return [Leastsq(workload), Loop(workload), *(Stacked(workload, one) for one in methods)]
