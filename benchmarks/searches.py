"""Whole searches on the world data, by scipy and hivfit: M5 from 30 starts, and the demo."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.peers.with_scipy import LeastSquares
from benchmarks.refits import OPTIMUM
from benchmarks.workloads import Workload, erlang_rates
from hivfit import Workspace
from hivfit.analysis.fit.planning import plan_fit
from hivfit.engine.accuracy import QUICK
from hivfit.engine.optimise import EXPLORE
from hivfit.engine.random_streams import standard_normal
from hivfit.inference.problem import Problem
from hivfit.inference.starts import draw_starts
from hivfit.limits import Limits
from hivfit.models.catalogue import catalogue
from hivfit.models.evaluate import Array

WORLD = "world-1990-2008"
# Whether the model has kappa, and the parameter at which each stage is left.
_SHAPES = {
    "erlang-m1": (False, [1]),
    **{f"erlang-m{stages + 1}": (True, [1] * stages) for stages in range(1, 6)},
    "erlang-m7": (True, [1, 1, 1, 2]),
    "erlang-m8": (True, [1, 2, 3, 4]),
    "erlang-m9": (False, [1] * 4),
}


def _problem(model: str) -> Problem:
    return Problem(plan_fit(Workspace().run("fit", model=model, dataset=WORLD).request, Limits()))


def _search(peer: LeastSquares, problem: Problem, stop: float) -> tuple[Array, float, float]:
    """scipy's best values and SSE from hivfit's own 30 starts, and its CPU seconds."""
    starts, data = draw_starts(problem.system, (1990, 2008), 0, 0, 30), problem.data.value
    begin = time.process_time()
    ends = [peer.fit(start, data, stop, bounded=True) for start in starts]
    costs = [float(np.sum(peer.residuals(np.log(end), data) ** 2)) for end in ends]
    return ends[int(np.argmin(costs))], min(costs), time.process_time() - begin


def thirty_starts(m5: Workload, tolerance: float, stop: float) -> tuple[float, float, float]:
    """CPU seconds of scipy's search, of hivfit's, and of hivfit's whole fit with its checks."""
    problem, peer = _problem("erlang-m5"), LeastSquares(m5)
    peer.configure(tolerance)
    theirs, _, scipy_seconds = min(
        (_search(peer, problem, stop) for _ in range(2)), key=lambda r: r[2]
    )
    starts = draw_starts(problem.system, (1990, 2008), 0, 0, 30)
    searches, fits = [], []
    for _ in range(20):
        begin = time.process_time()
        optima = problem.minimise(starts, QUICK, EXPLORE)
        middle = time.process_time()
        Workspace().run("fit", model="erlang-m5", dataset=WORLD)
        searches.append(middle - begin)
        fits.append(time.process_time() - middle)
    if np.abs(optima.values[optima.costs.argmin()] / theirs - 1).max() > OPTIMUM:
        raise SystemExit("scipy and hivfit disagree on the optimum of M5.")
    return scipy_seconds, min(searches), min(fits)


def scipy_study(m5: Workload, tolerance: float, stop: float) -> float:
    """CPU seconds of a script that fits nine models and refits the winner at 5% and 30% noise."""
    ranking, seconds = [], 0.0
    for name, (distancing, which) in _SHAPES.items():
        rates, observe = erlang_rates(len(which), distancing, which)
        peer = LeastSquares(replace(m5, document=catalogue()[name], rates=rates, observe=observe))
        peer.configure(tolerance)
        best, sse, spent = _search(peer, _problem(name), stop)
        k, seconds = len(best), seconds + spent
        ranking.append((38 * np.log(sse / 38) + 2 * k * 38 / (37 - k), name, best, peer))
    _, name, best, peer = min(ranking, key=lambda row: row[0])
    ours = Workspace().run("selection", models=list(_SHAPES), dataset=WORLD).result.best
    values = [one.value for one in ours.parameters.values() if one.estimated]
    if name != ours.model or np.abs(best / values - 1).max() > OPTIMUM:
        raise SystemExit("scipy and hivfit disagree on the winner of the study.")
    begin, fitted = time.process_time(), peer.workload.solve(best, tolerance)
    for level in (0.05, 0.3):
        for row in fitted * (1 + level * standard_normal(0, 0, 1000, len(fitted))):
            peer.fit(best, row, stop)
    return seconds + time.process_time() - begin
