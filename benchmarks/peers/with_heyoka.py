"""heyoka's Taylor integrator on the variational equations, in batch mode, which is its quickest."""

import operator
import time
from collections.abc import Sequence
from typing import Any

import heyoka
import numpy as np

from benchmarks.peers.marquardt import STOPS, minimise
from benchmarks.workloads import Workload
from hivfit.models.evaluate import Array
from hivfit.models.expression import Node, fold

_OPERATIONS: dict[str, Any] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg")},
    "div": operator.truediv,
    "exp": heyoka.exp,
}
# Problems whose states are held at once, so that NumPy's share of the work stays in the cache.
_BLOCK = 128


class Batch:
    """Several problems to a call, under the optimiser that has hivfit's short cuts."""

    name, solver, fewest = "heyoka", "heyoka", 64
    stops: Sequence[float] = STOPS

    def __init__(self, workload: Workload, lanes: int, compact: bool) -> None:
        self.workload, system = workload, workload.system
        self.lanes, self.compact = lanes, compact
        self.setup = f"{'compact' if compact else 'unrolled'}, {lanes} lanes"
        self.n, self.k = len(system.states), len(system.estimated)
        states = heyoka.make_vars(*system.states)
        parameters = [heyoka.par[j] for j in range(self.k)]
        names = {name: heyoka.expression(value) for name, value in system.values.items()}
        names |= zip((*system.states, *system.estimated), (*states, *parameters), strict=True)

        def translate(node: Node, args: list[Any]) -> Any:
            if args:
                return _OPERATIONS[node.op](*args)
            return heyoka.expression(node.value) if node.op == "number" else names[node.name]

        rates = fold(system.rates, translate)
        self.equations = heyoka.var_ode_sys(list(zip(states, rates, strict=True)), parameters)
        start = np.concatenate([workload.start, np.zeros(self.n * self.k)])
        self.starts = np.repeat(start[:, None], lanes, axis=1)
        self.grid = np.repeat(workload.times[:, None], lanes, axis=1)
        # Outputs are linear in the states here, by a matrix that is linear in the parameters.
        units = np.eye(self.n)
        self.fixed = np.array(workload.observe(units, np.zeros(self.k)))
        self.by_parameter = (
            np.array([workload.observe(units, p) for p in np.eye(self.k)]) - self.fixed
        )

    def configure(self, tolerance: float) -> None:
        self.integrator = heyoka.taylor_adaptive_batch(
            self.equations, self.starts, tol=tolerance, compact_mode=self.compact, fast_math=True
        )

    def solve(self) -> Array:
        return np.asarray(self._linearise(self.workload.truth[None])[0][0])

    def refit(self, data: Array, stop: float) -> tuple[Array, float]:
        begin, workload = time.process_time(), self.workload
        found, _ = minimise(self._linearise, workload.truth[None], data, workload.bounds, stop)
        return found, time.process_time() - begin

    def _linearise(self, values: Array) -> tuple[Array, Array]:
        blocks = [self._observe(values[i : i + _BLOCK]) for i in range(0, len(values), _BLOCK)]
        outputs, slopes = zip(*blocks, strict=True)
        return np.concatenate(outputs), np.concatenate(slopes)

    def _observe(self, values: Array) -> tuple[Array, Array]:
        count, y = len(values), self._integrate(values)
        parameters = np.resize(values, (y.shape[-1], self.k)).T
        states, moves = y[:, : self.n], y[:, self.n :].reshape(len(y), self.n, self.k, -1)
        outputs = np.concatenate(self.workload.observe(states, parameters))
        slopes = np.concatenate(self.workload.observe(moves, parameters))
        for j, output in zip(*np.nonzero(self.by_parameter.any(axis=2)), strict=True):
            rows = slice(output * len(y), (output + 1) * len(y))
            slopes[rows, j] += self.by_parameter[j, output] @ states
        return outputs.T[:count], np.ascontiguousarray((slopes * parameters).T[:count])

    def _integrate(self, values: Array) -> Array:
        """States and sensitivities by time, component and problem, padded to whole calls."""
        padded = np.resize(values, (-(-len(values) // self.lanes), self.lanes, self.k))
        integrator, y = self.integrator, []
        state, pars = integrator.state, integrator.pars
        for lanes in padded.transpose(0, 2, 1):
            integrator.set_time(0.0)
            state[:], pars[:] = self.starts, lanes
            y.append(integrator.propagate_grid(self.grid)[-1])
        return np.concatenate(y, axis=2)


def setups(workload: Workload) -> list[Batch]:
    """Compact code comes first: it compiles quickly, so the tolerance is found with it."""
    width = heyoka.recommended_simd_size()
    choices = [(width, True), (width, False), (2 * width, False)]
    return [Batch(workload, lanes, compact) for lanes, compact in choices]
