"""The multi-start search: many quick descents, then a careful one from the best."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hivfit.engine import WIDTH
from hivfit.engine.accuracy import CAREFUL, SEARCHING
from hivfit.engine.failures import explain_failure
from hivfit.engine.optimise import EXPLORE, POLISH
from hivfit.engine.outcomes import Search, Solve
from hivfit.errors import AnalysisError
from hivfit.inference.dates import origins
from hivfit.inference.edges import edge_warnings
from hivfit.inference.estimation import StartsSummary
from hivfit.inference.jumps import jump_warnings
from hivfit.inference.linearisation import Flags, Linearisation
from hivfit.inference.plateaus import look_around, movable, suspects
from hivfit.inference.problem import Problem
from hivfit.inference.refinement import Refined, descend, refine
from hivfit.inference.starts import draw_starts
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_SAME_OPTIMUM = 1e-3
_MOST_PLATEAUS = 3
# A smaller fall in -2 log likelihood is no evidence that the starts were on a plateau.
_WORTH_MOVING = 0.2


@dataclass(frozen=True)
class Best:
    fit: Linearisation
    at_edge: Flags
    """Parameters that stopped because the model has no solution further on."""
    rivals: Array
    """Other values that fit as well, one set to a row."""
    starts: StartsSummary
    warnings: list[Notice]

    @property
    def ambiguous(self) -> Flags:
        """Parameters that had a clearly different value in an equally good fit."""
        return np.asarray((_distances(self.fit, self.rivals) > 0.1).any(axis=0))


def explore(problem: Problem, first: int, stop: int, given: Array | None = None) -> Array:
    """For each of these starts a row: where it ended, then its cost and its `Search` outcome.

    `given` replaces the first of them.
    """
    starts = draw_starts(problem.system, problem.span, problem.plan.request.seed, first, stop)
    if given is not None:
        starts[0] = given
    optima, _ = descend(problem, starts, SEARCHING, 1e-3, EXPLORE)
    return np.column_stack([optima.values, optima.costs, optima.outcomes])


def conclude(problem: Problem, explored: Array) -> Best:
    """The best fit that the ends of `explore` lead to. Raises `AnalysisError` if there is none."""
    values, costs = _ranked(explored[:, :-1])
    first = refine(problem, values, costs)
    found, ends = _off_plateaus(problem, first, explored[:, :-1])
    if found is None and problem.derived_bounds.sides:
        loose = problem.without_derived_bounds()
        return conclude(loose, explore(loose, 0, len(explored)))
    if found is None:
        raise _no_solution(
            problem, values[0] if len(values) else problem.first_guess, len(explored)
        )
    summary = _summary(problem, explored[:, -1], costs, found.quick_cost)
    warnings = _doubts(summary, found) + jump_warnings(problem)
    warnings += edge_warnings(problem, found.at_edge)
    if found is not first:
        warnings.append(_plateau_left(found.fit))
    return Best(found.fit, found.at_edge, _rivals(found, ends), summary, warnings)


def _ranked(ends: Array) -> tuple[Array, Array]:
    """From rows of values and their cost, those that were solved, lowest first."""
    ends = ends[np.isfinite(ends[:, -1])]
    ends = ends[np.argsort(ends[:, -1], kind="stable")]
    return ends[:, :-1], ends[:, -1]


def _off_plateaus(
    problem: Problem, best: Refined | None, ends: Array
) -> tuple[Refined | None, Array]:
    """`best` and the `ends` that led to it, or a clearly better fit and those that led to that."""
    for _ in range(_MOST_PLATEAUS):
        if best is None:
            rounds = look_around(problem, problem.first_guess, movable(problem))
        else:
            rounds = look_around(problem, best.fit.values, suspects(best.fit))
        if not (tables := [np.column_stack([one.values, one.costs]) for one in rounds]):
            break
        values, costs = _ranked(np.vstack(tables))
        if not len(costs) or (best and not _is_lower(problem, costs[0], best.quick_cost)):
            break
        found = refine(problem, values, costs)
        if not found or (
            best and not _is_lower(problem, found.fit.score.cost, best.fit.score.cost)
        ):
            break
        best, ends = found, np.vstack(tables)
    return best, ends


def _is_lower(problem: Problem, cost: float, other: float) -> bool:
    share = min(_WORTH_MOVING / len(problem.targets), 1e-2)
    return bool(cost + problem.margin(np.array(cost), share) < other)


def _summary(problem: Problem, outcomes: Array, costs: Array, lowest: float) -> StartsSummary:
    likelihood: Any = "-2 log posterior" if problem.system.priors else "-2 log likelihood"
    return StartsSummary(
        total=len(outcomes),
        converged=int((outcomes == Search.CONVERGED).sum()),
        iteration_limit=int(np.isin(outcomes, (Search.ITERATION_LIMIT, Search.OUT_OF_STEPS)).sum()),
        failed=int((outcomes == Search.UNSOLVABLE).sum()),
        at_best=int((costs <= lowest + problem.margin(np.array(lowest), _SAME_OPTIMUM)).sum()),
        objective="sse" if problem.minimises_sse else likelihood,
        costs=costs.tolist(),
    )


def _distances(fit: Linearisation, others: Array) -> Array:
    problem = fit.problem
    zeros = origins(problem.system, fit.values, problem.plan.t0)
    return problem.coordinates.distance(others, fit.values, zeros)


def _rivals(best: Refined, ends: Array) -> Array:
    """Polish the most distant of the good ends too, since a quick search may stop half way."""
    problem, cost = best.fit.problem, np.array(best.fit.score.cost)
    values, costs = _ranked(ends)
    good = values[costs <= costs[0] + problem.margin(costs[0], 1e-4)]
    distances = _distances(best.fit, good).max(axis=1, initial=0.0)
    distant = [index for index in np.argsort(-distances)[:WIDTH] if distances[index] > 0.1]
    if not distant:
        return values[:0]
    accuracy, effort = best.accuracy, POLISH
    if best.outcome == Search.OUT_OF_STEPS:
        accuracy, effort = accuracy._replace(sensitivities=False), EXPLORE
    others = problem.minimise(good[distant], accuracy, effort)
    return np.asarray(others.values[others.costs <= cost + problem.margin(cost, 1e-7)])


def _doubts(starts: StartsSummary, best: Refined) -> list[Notice]:
    warnings = []
    # An edge has its own warning, which explains why the search could not finish.
    outcome = Search.CONVERGED if best.at_edge.any() else best.outcome
    if outcome == Search.OUT_OF_STEPS:
        message = (
            "Refinement was cut short, since the model takes too many solver steps to solve "
            "closely here. The estimates are the best point that was checked, and may fall short "
            "of the optimum. Bounds that keep rates from becoming extreme would help."
        )
        warnings.append(Warn.refinement_cut_short(message))
    elif outcome != Search.CONVERGED:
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


def _plateau_left(fit: Linearisation) -> Notice:
    problem = fit.problem
    far = (_distances(fit, problem.first_guess) > 0.9) & movable(problem)
    pairs = zip(np.array(problem.system.estimated)[far], fit.values[far], strict=True)
    named = ", ".join(f"{name} = {value:.3g}" for name, value in pairs)
    return Warn.plateau_left(
        "No start led to this optimum; it was found by trying other orders of magnitude. "
        f"First guesses near {named or 'the estimates'} would suit better."
    )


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
        if time == problem.plan.t0 and impossible[row]:
            cause += " If the initial values hold earlier, set t0 to that time."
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
