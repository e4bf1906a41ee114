"""heyoka's Taylor integrator on the variational equations, alone and in batch mode."""

import operator
import time
from collections.abc import Sequence
from typing import Any

import heyoka
import numpy as np
from scipy.optimize import leastsq

from benchmarks.workloads import Workload
from hivfit.models.evaluate import Array
from hivfit.models.expression import Node, fold

_OPERATIONS: dict[str, Any] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg")},
    "div": operator.truediv,
    "exp": heyoka.exp,
}
_LANES = 4


class Alone:
    """Outputs are linear in the states here, so they and their slopes are products of arrays."""

    name = "heyoka"
    at_once = 8
    stops: Sequence[float] = (1e-5, 1e-6, 1e-7, 1e-8, 1e-10)

    def __init__(self, workload: Workload) -> None:
        self.workload, system = workload, workload.system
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
        self.start = np.concatenate([workload.start, np.zeros(self.n * self.k)])
        # Output matrix = fixed + the sum over parameters of value times `by_parameter`.
        units = np.eye(self.n)
        self.fixed = np.array(workload.observe(units, np.zeros(self.k)))
        self.by_parameter = (
            np.array([workload.observe(units, p) for p in np.eye(self.k)]) - self.fixed
        )
        self.options = {"compact_mode": self.n * self.k > 60, "fast_math": True}

    def configure(self, tolerance: float) -> None:
        self.integrator = heyoka.taylor_adaptive(
            self.equations, self.start, tol=tolerance, pars=self.workload.truth, **self.options
        )

    def solve(self) -> Array:
        return np.asarray(self.linearise(self.workload.truth[None])[0][0])

    def integrate(self, values: Array) -> Array:
        """States and sensitivities by problem, time and component."""
        integrator = self.integrator
        integrator.time, integrator.state[:], integrator.pars[:] = 0.0, self.start, values[0]
        return np.asarray(integrator.propagate_grid(self.workload.times)[-1][None])

    def linearise(self, values: Array) -> tuple[Array, Array]:
        """Outputs by problem and row, and their slopes in the parameters' logarithms."""
        y, count = self.integrate(values), len(values)
        states, slopes = y[..., : self.n], y[..., self.n :].reshape(count, -1, self.n, self.k)
        matrix = self.fixed + np.tensordot(values, self.by_parameter, 1)
        outputs = matrix @ states.transpose(0, 2, 1)
        through_states = matrix @ slopes.transpose(0, 2, 1, 3).reshape(count, self.n, -1)
        direct = np.tensordot(states, self.by_parameter, (2, 2)).transpose(0, 3, 1, 2)
        jacobian = through_states.reshape(count, -1, self.k) + direct.reshape(count, -1, self.k)
        return outputs.reshape(count, -1), jacobian * values[:, None, :]

    def refit(self, data: Array, stop: float) -> tuple[Array, float]:
        last: dict[bytes, tuple[Array, Array]] = {}

        def at(logs: Array) -> tuple[Array, Array]:
            if (key := logs.tobytes()) not in last:
                last.clear()
                last[key] = self.linearise(np.exp(logs)[None])
            return last[key]

        begin, start = time.process_time(), np.log(self.workload.truth)
        found = [
            leastsq(
                lambda u, y: at(u)[0][0] - y, start, (row,), lambda u, _: at(u)[1][0], ftol=stop
            )[0]
            for row in data
        ]
        return np.exp(found), time.process_time() - begin


class Batch(Alone):
    """Four problems to a call, under one Levenberg-Marquardt vectorised over all of them."""

    name = "heyoka, batch mode"

    at_once = 256

    def configure(self, tolerance: float) -> None:
        self.starts = np.repeat(self.start[:, None], _LANES, axis=1)
        self.grid = np.repeat(self.workload.times[:, None], _LANES, axis=1)
        pars = np.repeat(self.workload.truth[:, None], _LANES, axis=1)
        self.integrator = heyoka.taylor_adaptive_batch(
            self.equations, self.starts, tol=tolerance, pars=pars, **self.options
        )

    def integrate(self, values: Array) -> Array:
        padded = np.resize(values, (-(-len(values) // _LANES), _LANES, self.k)).transpose(0, 2, 1)
        integrator, y = self.integrator, []
        state, pars = integrator.state, integrator.pars
        for lanes in padded:
            integrator.set_time(0.0)
            state[:], pars[:] = self.starts, lanes
            y.append(integrator.propagate_grid(self.grid)[-1])
        by_problem = np.array(y).transpose(0, 3, 1, 2).reshape(-1, *y[0].shape[:2])
        return np.asarray(by_problem[: len(values)])

    def refit(self, data: Array, stop: float) -> tuple[Array, float]:
        """Like hivfit's, it takes its last short step without solving again."""
        begin, count = time.process_time(), len(data)
        logs = np.tile(np.log(self.workload.truth), (count, 1))
        outputs, slopes = self.linearise(self.workload.truth[None])
        residuals, jacobian = outputs - data, np.repeat(slopes, count, axis=0)
        cost, damping, live = (residuals**2).sum(axis=1), np.full(count, 1e-9), np.arange(count)
        for _ in range(200):
            transposed = jacobian[live].transpose(0, 2, 1)
            gradient, hessian = transposed @ residuals[live, :, None], transposed @ jacobian[live]
            hessian *= 1 + damping[live, None, None] * np.eye(self.k)
            step = -np.linalg.solve(hessian, gradient)[..., 0]
            done = -(step * gradient[..., 0]).sum(axis=1) <= stop * cost[live]
            logs[live[done]] += np.where(
                np.abs(step[done]).max(axis=1)[:, None] < 0.01, step[done], 0
            )
            live, step = live[~done], step[~done]
            if not len(live):
                break
            trial = logs[live] + step / np.maximum(np.abs(step).max(axis=1)[:, None], 1)
            outputs, slopes = self.linearise(np.exp(trial))
            misfit = outputs - data[live]
            trial_cost = (misfit**2).sum(axis=1)
            better = trial_cost < cost[live]
            moved = live[better]
            logs[moved], cost[moved] = trial[better], trial_cost[better]
            residuals[moved], jacobian[moved] = misfit[better], slopes[better]
            damping[live] *= np.where(better, 0.3, 10)
        return np.exp(logs), time.process_time() - begin
