"""The multi-start search: many quick descents, then a careful one from the best."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hivfit.engine import WIDTH
from hivfit.engine.accuracy import CAREFUL, FINE, REFINING, SEARCHING, Accuracy
from hivfit.engine.failures import explain_failure
from hivfit.engine.optimise import EXPLORE, POLISH, Effort, Optima
from hivfit.engine.outcomes import Search, Solve
from hivfit.errors import AnalysisError
from hivfit.inference.dates import origins
from hivfit.inference.estimation import StartsSummary
from hivfit.inference.jumps import across_jumps, jump_warnings
from hivfit.inference.linearisation import Flags
from hivfit.inference.problem import Problem
from hivfit.inference.starts import draw_starts
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_SAME_OPTIMUM = 1e-3
# To a thousandth of a standard error. The last digits of many knots would triple a fit's time.
_WITH_CURVES = (FINE, *REFINING), POLISH._replace(tolerance=1e-9)


@dataclass(frozen=True)
class Best:
    values: Array
    accuracy: Accuracy
    """Enough for these values."""
    ambiguous: Flags
    """Parameters that had a clearly different value in an equally good fit."""
    starts: StartsSummary
    warnings: list[Notice]


def explore(problem: Problem, first: int, stop: int, given: Array | None = None) -> Array:
    """For each of these starts a row: where it ended, then its cost and its `Search` outcome.

    `given` replaces the first of them.
    """
    plan, solver = problem.plan, problem.solver
    span = plan.t0, float(solver.times[-1])
    starts = draw_starts(problem.system, span, plan.request.seed, first, stop)
    if given is not None:
        starts[0] = given
    optima, _ = _descend(problem, starts, SEARCHING, 1e-3, EXPLORE)
    return np.column_stack([optima.values, optima.costs, optima.outcomes])


def _descend(
    problem: Problem, starts: Array, ladder: Sequence[Accuracy], allowed: float, effort: Effort
) -> tuple[Optima, Accuracy]:
    """Search, and search again more accurately if the best end shows that to be needed."""
    while True:
        optima = problem.minimise(starts, ladder[0], effort)
        if np.isfinite(optima.costs).any():
            best = optima.values[optima.costs.argmin()]
        else:
            best = starts[0]
        needed = problem.accuracy(best, ladder, allowed)
        if needed == ladder[0]:
            return optima, needed
        ladder = ladder[ladder.index(needed) :]


def refine(problem: Problem, explored: Array) -> Best:
    """Polish the best few distinct ends of `explore`, since quick costs can swap close ones."""
    outcomes = explored[:, -1]
    ends = explored[np.isfinite(explored[:, -2])]
    ends = ends[np.argsort(ends[:, -2], kind="stable")]
    values, costs = ends[:, :-2], ends[:, -2]
    if not len(ends):
        raise _no_solution(problem, problem.first_guess, len(explored))
    distinct = np.flatnonzero(np.diff(costs, prepend=-np.inf) > problem.margin(costs, 1e-5))
    close = distinct[costs[distinct] <= costs[0] + problem.margin(costs[0], 1e-2)]
    ladder, effort = _WITH_CURVES if problem.system.curves else (REFINING, POLISH)
    polished, accuracy = _descend(problem, values[close[:WIDTH]], ladder, 1e-7, effort)
    if not np.isfinite(polished.costs).any():
        raise _no_solution(problem, values[0], len(explored))
    plain = polished.best()
    winner = across_jumps(problem, plain, accuracy)
    best, cost = winner.values[0], winner.costs[0]
    lowest = costs[0] + (cost - plain.costs[0])
    rivals = values[costs <= costs[0] + problem.margin(costs[0], 1e-4)]
    likelihood: Any = "-2 log posterior" if problem.system.priors else "-2 log likelihood"
    summary = StartsSummary(
        total=len(explored),
        converged=int((outcomes == Search.CONVERGED).sum()),
        iteration_limit=int((outcomes == Search.ITERATION_LIMIT).sum()),
        failed=int((outcomes == Search.UNSOLVABLE).sum()),
        at_best=int((costs <= lowest + problem.margin(lowest, _SAME_OPTIMUM)).sum()),
        objective="sse" if problem.minimises_sse else likelihood,
        costs=costs.tolist(),
    )
    as_good = float(cost + problem.margin(cost, 1e-7))
    ambiguous = _rivalled(problem, best, as_good, rivals, accuracy)
    warnings = _doubts(summary, Search(winner.outcomes[0])) + jump_warnings(problem)
    return Best(best, accuracy, ambiguous, summary, warnings)


def _rivalled(
    problem: Problem, best: Array, as_good: float, rivals: Array, accuracy: Accuracy
) -> Flags:
    """Polish the most distant rivals too, since a quick search may have stopped half way."""
    axes, zeros = problem.coordinates, origins(problem.system, best, problem.plan.t0)
    distances = axes.distance(rivals, best, zeros).max(axis=1, initial=0.0)
    distant = [index for index in np.argsort(-distances)[:WIDTH] if distances[index] > 0.1]
    if not distant:
        return np.zeros(len(best), bool)
    others = problem.minimise(rivals[distant], accuracy, POLISH)
    equal = others.values[others.costs <= as_good]
    return np.asarray((axes.distance(equal, best, zeros) > 0.1).any(axis=0))


def _doubts(starts: StartsSummary, outcome: Search) -> list[Notice]:
    warnings = []
    if outcome != Search.CONVERGED:
        message = (
            "The search was still improving when it reached its iteration limit, so these may not "
            "be the best values. This often means that the data determine too little."
        )
        warnings.append(Warn.not_converged(message))
    if starts.at_best == 1 and starts.total > 1:
        message = (
            f"Only 1 of {starts.total} starts reached this optimum, so a better one may have been "
            "missed. Use more starts or narrower start ranges."
        )
        warnings.append(Warn.optimum_found_once(message))
    if starts.failed:
        message = f"At {starts.failed} of {starts.total} starts the model had no solution."
        warnings.append(Warn.failed_starts(message))
    return warnings


def _no_solution(problem: Problem, values: Array, starts: int) -> AnalysisError:
    solver = problem.solver
    solution = solver.solve(values, CAREFUL)
    fitted = problem.per_observation(solution.outputs)
    if solution.outcome != Solve.DONE:
        cause = explain_failure(solver, values, solution).detail
    else:
        positive = np.array([group.distribution != "normal" for group in problem.noise.groups])
        impossible = positive[problem.noise.group] & (fitted <= 0) & (problem.targets > 0)
        row = int(
            np.argmax(np.where(impossible, np.inf, np.nan_to_num(np.abs(fitted), nan=np.inf)))
        )
        name, time = problem.data.names[problem.data.output[row]], problem.data.time[row]
        cause = f"{name} is {fitted[row]:g} at t = {time:g}, which its noise or slope rules out."
    named = ", ".join(
        f"{name} = {value:g}"
        for name, value in zip(solver.varied, values, strict=True)
        if problem.system.label(name) == name
    )
    return AnalysisError(
        "all_starts_failed",
        f"The model could not be solved from any of {starts} start(s); change the first guess or "
        f"the bounds. With {named or 'its fixed values'}: {cause}",
    )
