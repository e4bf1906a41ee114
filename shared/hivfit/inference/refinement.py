"""From the ends of quick searches to one point whose solution has been checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hivfit.engine import WIDTH
from hivfit.engine.accuracy import FINE, REFINING, Accuracy
from hivfit.engine.optimise import POLISH, Effort, Optima
from hivfit.engine.outcomes import Search, Solve
from hivfit.errors import AnalysisError
from hivfit.inference.edges import at_edge, retreat
from hivfit.inference.jumps import across_jumps
from hivfit.inference.linearisation import Flags, Linearisation
from hivfit.inference.problem import Problem
from hivfit.models.evaluate import Array

# To a thousandth of a standard error. The last digits of many knots would triple a fit's time.
_WITH_CURVES = (FINE, *REFINING), POLISH._replace(tolerance=1e-9)
_MOST_TRIES = 3


@dataclass(frozen=True)
class Refined:
    fit: Linearisation
    accuracy: Accuracy
    """Enough for these values."""
    outcome: Search
    quick_cost: float
    """Its cost as a quick search would find it, to compare with theirs."""
    at_edge: Flags
    """Parameters that stopped because the model has no solution further on."""


def descend(
    problem: Problem, starts: Array, ladder: Sequence[Accuracy], allowed: float, effort: Effort
) -> tuple[Optima, Accuracy]:
    """Search, and search again more accurately if the best end shows that to be needed.

    If no start can be solved more accurately, the last search stands, as one that was cut short.
    """
    optima = problem.minimise(starts, ladder[0], effort)
    while True:
        is_solved = np.isfinite(optima.costs).any()
        best = optima.values[optima.costs.argmin()] if is_solved else starts[0]
        needed = problem.accuracy(best, ladder, allowed)
        if needed == ladder[0]:
            return optima, needed
        closer = problem.minimise(starts, needed, effort)
        if is_solved and not np.isfinite(closer.costs).any():
            optima.outcomes[np.isfinite(optima.costs)] = Search.OUT_OF_STEPS
            return optima, ladder[0]
        optima, ladder = closer, ladder[ladder.index(needed) :]


def refine(problem: Problem, values: Array, costs: Array) -> Refined | None:
    """Polish the best few distinct ends, since quick costs can swap close ones.

    They are in order of cost. If none of those can be solved closely, the next few are tried.
    """
    distinct = np.flatnonzero(np.diff(costs, prepend=-np.inf) > problem.margin(costs, 1e-5))
    for _ in range(_MOST_TRIES):
        if not len(distinct):
            break
        lowest = costs[distinct[0]]
        close = distinct[costs[distinct] <= lowest + problem.margin(lowest, 1e-2)][:WIDTH]
        if found := _polish(problem.near(values[close[0]]), values[close], lowest):
            passed_over = lowest > costs[0]
            return replace(found, outcome=Search.OUT_OF_STEPS) if passed_over else found
        distinct = distinct[len(close) :]
    return None


def _is_costly(problem: Problem, values: Array, accuracy: Accuracy) -> bool:
    """For a point that could not be refined: whether only its sensitivities stand in the way."""
    return problem.solver.solve(values, accuracy).outcome == Solve.DONE


def _polish(problem: Problem, starts: Array, quick_cost: float) -> Refined | None:
    ladder, effort = _WITH_CURVES if problem.system.curves else (REFINING, POLISH)
    polished, accuracy = descend(problem, starts, ladder, 1e-7, effort)
    if not np.isfinite(polished.costs).any() and _is_costly(problem, starts[0], accuracy):
        accuracy = accuracy._replace(sensitivities=False)
        polished = problem.minimise(starts, accuracy, effort)
        polished.outcomes[:] = Search.OUT_OF_STEPS
    if not np.isfinite(polished.costs[0]) and (back := retreat(problem, starts[0])) is not None:
        polished.put(np.zeros(1, np.int64), problem.minimise(back[None], accuracy, effort))
    if not np.isfinite(polished.costs).any():
        return None
    plain = polished.best()
    winner = across_jumps(problem, plain, accuracy)
    values, problem = winner.values[0], problem.near(winner.values[0])
    try:
        fit = Linearisation(problem, values, accuracy)
    except AnalysisError:
        # A simplex needs no slopes, and so can go nearer to an edge than they can be found.
        if (back := retreat(problem, values)) is None:
            raise
        fit = Linearisation(problem, back, accuracy)
    if (edge := at_edge(fit)).any() and (back := retreat(problem, values)) is not None:
        fit = Linearisation(problem, back, accuracy)
    quick_cost += winner.costs[0] - plain.costs[0]
    return Refined(fit, accuracy, Search(winner.outcomes[0]), quick_cost, edge)
