"""The Nelder-Mead simplex search, with trial points clipped to the bounds.

The rules are those of Lagarias, Reeds, Wright and Wright, SIAM Journal on Optimization 9 (1998).
The four candidates of an iteration are solved at once, one to a lane. A simplex can collapse
short of a minimum, so the search starts again from its best point until that stops helping.
"""

import math

from hivfit.engine import WIDTH
from hivfit.engine.kernels.integrate import solve
from hivfit.engine.kernels.lanes import Lanes, Rows, greater, inlined, kernel, lesser, splat
from hivfit.engine.kernels.objective import cost_of_solve, set_parameters
from hivfit.engine.kernels.structures import (
    Batch,
    Course,
    Model,
    Observations,
    Scratch,
    Space,
    Table,
    Work,
)
from hivfit.engine.outcomes import Search

CONVERGED, ITERATION_LIMIT = int(Search.CONVERGED), int(Search.ITERATION_LIMIT)
UNSOLVABLE, OUT_OF_STEPS = int(Search.UNSOLVABLE), int(Search.OUT_OF_STEPS)
# Reflection, expansion, outside and inside contraction, as steps beyond the centroid.
_MOVES = (1.0, 2.0, 0.5, -0.5)
_EDGE = 0.1


@inlined
def nelder_mead(
    model: Model,
    course: Course,
    work: Work,
    data: Observations,
    space: Space,
    batch: Batch,
    scratch: Scratch,
) -> bool:
    """Returns False, leaving the batch half done, as soon as a solve needs the Jacobian."""
    simplex, count = scratch.simplex, len(space.slots)
    for problem in range(len(batch.points)):
        for i in range(len(data.rows)):
            data.values[i] = batch.targets[min(problem, len(batch.targets) - 1), i]
        for j in range(count):
            simplex[0, j] = batch.points[problem, j]
        _spread(simplex, space)
        # Vertices from this one on have no cost yet.
        unknown, previous, outcome, evaluations = 0, math.inf, ITERATION_LIMIT, 0
        steps = 0.0
        while evaluations < batch.most_evaluations or unknown <= count:
            _propose(simplex, space, scratch.trial, unknown)
            set_parameters(model, space, scratch.trial)
            if not solve(model, course, work, splat(0.0) < 1.0):
                return False
            costs = cost_of_solve(model, work, data, space, scratch.quadratic)
            evaluations += 1
            steps += work.outcome[2, 0]
            unknown = _absorb(simplex, scratch.trial, costs, unknown)
            if unknown <= count:
                continue
            _sort(simplex)
            best = simplex[0, count]
            slight = batch.tolerance * abs(best) + batch.negligible
            if best == math.inf:
                outcome = UNSOLVABLE
                break
            if simplex[count, count] - best <= slight or _width(simplex) < 1e-11:
                if previous - best <= 10.0 * slight:
                    outcome = CONVERGED
                    break
                _spread(simplex, space)
                unknown, previous = 1, best
            elif steps >= batch.most_steps:
                outcome = OUT_OF_STEPS
                break
        for j in range(count):
            batch.points[problem, j] = simplex[0, j]
        batch.costs[problem] = simplex[0, count]
        batch.outcomes[problem] = outcome
        batch.evaluations[problem] = evaluations
    return True


@kernel
def _spread(simplex: Table, space: Space) -> None:
    """A fresh simplex at the first vertex, each edge pointing to the roomier side."""
    count = len(space.slots)
    for j in range(count):
        origin = simplex[0, j]
        for vertex in range(1, count + 1):
            simplex[vertex, j] = origin
        if space.upper[j] - origin >= origin - space.lower[j]:
            simplex[j + 1, j] = min(origin + _EDGE, space.upper[j])
        else:
            simplex[j + 1, j] = max(origin - _EDGE, space.lower[j])


@kernel
def _propose(simplex: Table, space: Space, trial: Rows, unknown: int) -> None:
    """The next vertices that have no cost, or else the four moves of the worst."""
    count = len(space.slots)
    for j in range(count):
        centroid = 0.0
        for vertex in range(count):
            centroid += simplex[vertex, j] / count
        for lane in range(WIDTH):
            if unknown <= count:
                trial[j, lane] = simplex[min(unknown + lane, count), j]
            else:
                trial[j, lane] = centroid + _MOVES[lane % 4] * (centroid - simplex[count, j])
        trial[j] = lesser(greater(trial[j], space.lower[j]), space.upper[j])


@kernel
def _absorb(simplex: Table, trial: Rows, costs: Lanes, unknown: int) -> int:
    """Take in the costs of what `_propose` gave; return the first vertex still without one."""
    count = len(simplex) - 1
    if unknown <= count:
        for lane in range(min(WIDTH, count + 1 - unknown)):
            simplex[unknown + lane, count] = costs[lane]
        return unknown + WIDTH
    reflected, worst = costs[0], simplex[count, count]
    if reflected < simplex[0, count]:
        move = 1 if costs[1] < reflected else 0
    elif reflected < simplex[count - 1, count]:
        move = 0
    elif reflected < worst:
        move = 2 if costs[2] <= reflected else -1
    else:
        move = 3 if costs[3] < worst else -1
    if move < 0:
        for vertex in range(1, count + 1):
            for j in range(count):
                simplex[vertex, j] = 0.5 * (simplex[vertex, j] + simplex[0, j])
        return 1
    for j in range(count):
        simplex[count, j] = trial[j, move]
    simplex[count, count] = costs[move]
    return unknown


@kernel
def _sort(simplex: Table) -> None:
    count = len(simplex) - 1
    for vertex in range(1, count + 1):
        at = vertex
        while at > 0 and simplex[at, count] < simplex[at - 1, count]:
            for j in range(count + 1):
                simplex[at, j], simplex[at - 1, j] = simplex[at - 1, j], simplex[at, j]
            at -= 1


@kernel
def _width(simplex: Table) -> float:
    width = 0.0
    for vertex in range(1, len(simplex)):
        for j in range(len(simplex) - 1):
            width = max(width, abs(simplex[vertex, j] - simplex[0, j]))
    return width
