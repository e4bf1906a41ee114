"""Each workload refitted by hivfit and by every peer, at one accuracy."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import numpy as np
from scipy.optimize import least_squares

from benchmarks.peers import TOLERANCES, Peer
from benchmarks.peers.with_scipy import LeastSquares, NelderMead
from benchmarks.workloads import Workload
from hivfit import Workspace
from hivfit.analysis.fit.planning import plan_fit
from hivfit.analysis.fit.request import FitPlan
from hivfit.engine.accuracy import REFITTING
from hivfit.engine.verified import quickest_accuracy
from hivfit.inference.estimators import estimator_for
from hivfit.inference.problem import Problem
from hivfit.inference.replicates.loop import replicate
from hivfit.inference.replicates.sources import AddedNoise
from hivfit.limits import Limits
from hivfit.models.evaluate import Array

TRAJECTORY, OPTIMUM = 1e-6, 1e-4
_CHECKED = 8


@dataclass(frozen=True)
class Timing:
    seconds: float
    """CPU time of one refit, at the best of three runs unless those take seconds."""
    error: float
    """The worst among the checked optima."""
    settings: tuple[float, float] = (0.0, 0.0)
    """A peer's tolerances, for its solver and its optimiser."""


def installed_peers() -> list[Callable[[Workload], Peer]]:
    peers: list[Callable[[Workload], Peer]] = [LeastSquares, NelderMead]
    for module, names in (("with_heyoka", ("Alone", "Batch")), ("with_copasi", ("Copasi",))):
        try:
            peers += [getattr(import_module(f"benchmarks.peers.{module}"), name) for name in names]
        except ImportError as error:
            print(f"{error.name} is not installed, and is left out.")
    return peers


def plan_for(workload: Workload, values: Array) -> FitPlan:
    rows = values.reshape(len(workload.outputs), -1)
    series = {
        name: {"time": workload.times.tolist(), "value": row.tolist()}
        for name, row in zip(workload.outputs, rows, strict=True)
    }
    job = Workspace().run("fit", model=workload.document, dataset={"series": series}, starts=1)
    return plan_fit(job.request, Limits())


def _reference(workload: Workload, row: Array) -> Array:
    def residuals(logs: Array) -> Array:
        return workload.solve(np.exp(logs), 1e-12) - row

    exact = {"ftol": 1e-13, "xtol": 1e-10, "diff_step": 1e-4, "max_nfev": 60}
    return np.asarray(
        np.exp(least_squares(residuals, np.log(workload.truth), "3-point", **exact).x)
    )


class Contest:
    """The references are scipy's, at tolerances near rounding."""

    def __init__(self, workload: Workload) -> None:
        self.workload = workload
        self.data = workload.data(_CHECKED)
        self.optima = np.array([_reference(workload, row) for row in self.data])

    def trajectory_error(self, outputs: Array) -> float:
        exact = self.workload.exact.reshape(len(self.workload.outputs), -1)
        return float((np.abs(outputs.reshape(exact.shape) - exact).T / exact.max(axis=1)).max())

    def optimum_error(self, found: Array) -> float:
        count = min(len(found), _CHECKED)
        if self.workload.determined:
            return float(np.abs(found[:count] / self.optima[:count] - 1).max())
        return max(self._sse(found, i) / self._sse(self.optima, i) - 1 for i in range(count))

    def hivfit(self) -> Timing:
        """As a Monte Carlo chunk runs it: with set-up, the choice of tolerance and the noise."""
        workload, plan = self.workload, plan_for(self.workload, self.workload.exact)
        problem = Problem(plan)
        accuracy = quickest_accuracy(problem.solver, workload.truth, REFITTING, TRAJECTORY)
        outputs = problem.per_observation(problem.solver.solve(workload.truth, accuracy).outputs)
        if self.trajectory_error(outputs) > TRAJECTORY:
            raise SystemExit(
                f"hivfit's {workload.name} is off by {self.trajectory_error(outputs)}."
            )

        def run(count: int) -> tuple[Array, float]:
            begin = time.process_time()
            fit = estimator_for(plan.request).refitter(plan, workload.truth)
            spread = workload.noise * fit.fitted
            noise, refit = AddedNoise(fit.fitted, spread), fit.under_added_noise(spread)
            found = replicate(noise, refit, 0, range(count)).estimates
            return found, (time.process_time() - begin) / count

        count = max(100, int(0.2 / run(100)[1]))
        found, seconds = min((run(count) for _ in range(3)), key=lambda one: one[1])
        if not (error := self.optimum_error(found)) <= OPTIMUM or np.isnan(found).any():
            raise SystemExit(f"hivfit missed an optimum of {workload.name} by {error}.")
        return Timing(seconds, error)

    def peer(self, peer: Peer) -> Timing:
        """At the loosest tolerances that pass; or, if none does, at those that come nearest."""
        best, loosest = Timing(np.inf, np.inf), None
        for index, tolerance in enumerate(TOLERANCES):
            if loosest is not None and ((index - loosest) % 2 or index - loosest > 8):
                continue
            peer.configure(tolerance)
            if self.trajectory_error(peer.solve()) > TRAJECTORY:
                continue
            loosest = index if loosest is None else loosest
            for stop in peer.stops:
                with warnings.catch_warnings(action="ignore"):
                    found, seconds = peer.refit(self.data[: peer.at_once], stop)
                timing = Timing(seconds / len(found), self.optimum_error(found), (tolerance, stop))
                if timing.error <= OPTIMUM:
                    return self._timed(peer, timing)
                best = min(best, timing, key=lambda one: one.error)
        return best

    def _timed(self, peer: Peer, trial: Timing) -> Timing:
        if trial.seconds > 0.05:
            return trial
        data = self.workload.data(peer.at_once)
        runs = 3 if trial.seconds * len(data) < 1 else 1
        seconds = min(peer.refit(data, trial.settings[1])[1] for _ in range(runs))
        return Timing(seconds / len(data), trial.error, trial.settings)

    def _sse(self, found: Array, index: int) -> float:
        return float(np.sum((self.workload.solve(found[index], 1e-12) - self.data[index]) ** 2))
