"""Bounded Levenberg-Marquardt on a batch of problems.

Damping follows H. B. Nielsen, "Damping parameter in Marquardt's method" (1999), in proportion to
each coordinate's curvature. A lane that finishes takes the next problem at once, so none waits
for a slow neighbour.

Priors let a model have more parameters than its data determine, and its cost then has long, curved
valleys. A step along one ends on its side, so with priors a step that fails gets a second, heavily
damped one from where it ended. For the country model that more than halves the solves.
"""

import math

from hivfit.engine import WIDTH
from hivfit.engine.kernels.damped_step import damped_step
from hivfit.engine.kernels.integrate import solve
from hivfit.engine.kernels.lanes import (
    Lanes,
    Mask,
    greater,
    inlined,
    is_finite,
    kernel,
    lesser,
    some,
    splat,
    where,
)
from hivfit.engine.kernels.objective import cost_of_solve, lanes_are_shared, set_parameters
from hivfit.engine.kernels.structures import (
    Batch,
    Course,
    Model,
    Observations,
    Scratch,
    Space,
    Work,
)
from hivfit.engine.outcomes import Search

CONVERGED, ITERATION_LIMIT = float(Search.CONVERGED), float(Search.ITERATION_LIMIT)
UNSOLVABLE, OUT_OF_STEPS = float(Search.UNSOLVABLE), float(Search.OUT_OF_STEPS)
_UNDAMPED = 1e-13
_DETOUR_DAMPING = 300.0


@inlined
def levenberg_marquardt(
    model: Model,
    course: Course,
    work: Work,
    data: Observations,
    space: Space,
    batch: Batch,
    scratch: Scratch,
) -> bool:
    """Returns False, leaving the batch half done, as soon as a solve needs the Jacobian."""
    scratch.problem[0] = -1.0
    cost = expected = damping = caution = evaluations = steps = splat(0.0)
    started, has_priors = 0, model.prior_count > 0
    detoured = cost > 0.0
    while True:
        fresh = scratch.problem[0] < 0.0
        started = _refill(data, batch, scratch, started, lanes_are_shared(model, space))
        busy = scratch.problem[0] >= 0.0
        if not some(busy):
            return True
        set_parameters(model, space, scratch.trial)
        if not solve(model, course, work, busy):
            return False
        trial_cost = cost_of_solve(model, work, data, space, scratch.trial_quadratic)
        evaluations = where(fresh, 1.0, evaluations + 1.0)
        tried = splat(work.outcome[2, 0]) if lanes_are_shared(model, space) else work.outcome[2]
        steps = where(fresh, 0.0, steps) + tried
        cost = where(fresh, math.inf, cost)
        better = trial_cost < cost
        gain = (cost - trial_cost) / expected
        cost = lesser(trial_cost, cost)
        _keep(scratch, len(space.slots), better | fresh, 0.03 if has_priors else 1e-3)
        missed = busy & ~(better | fresh | detoured) & is_finite(trial_cost)
        detoured = cost > math.inf
        if has_priors and some(missed):
            fall = _plan_detour(space, scratch, damping * _DETOUR_DAMPING, missed)
            detoured = missed & (trial_cost - fall < cost)

        swing = 2.0 * lesser(greater(gain, 0.0), 1.0) - 1.0
        change = where(better, greater(1.0 - swing * swing * swing, 0.1), caution)
        change = where(detoured, 1.0, change)
        damping = where(fresh, batch.damping, greater(damping * change, _UNDAMPED))
        caution = where(better, 2.0, where(detoured, caution, 2.0 * caution))

        slight = batch.tolerance * abs(cost) + batch.negligible
        # Either even a slight promise is no longer kept, or the undamped step promises no more.
        solvable = busy & is_finite(cost)
        stalled = ~fresh & ~detoured & ~(gain > 0.25) & (abs(expected) <= slight)
        level = abs(damped_step(space, scratch, splat(_UNDAMPED), solvable)) <= slight
        expected = damped_step(space, scratch, damping, solvable)
        short = _take_step(space, scratch)
        if some(detoured):
            for j in range(len(space.slots)):
                scratch.trial[j] = where(detoured, scratch.detour[j], scratch.trial[j])
        spent, tired = steps >= batch.most_steps, evaluations >= float(batch.most_evaluations)
        ended = busy & (~solvable | level | stalled | spent | tired)
        if some(ended):
            limit = where(spent, OUT_OF_STEPS, ITERATION_LIMIT)
            outcome = where(solvable, where(level | stalled, CONVERGED, limit), UNSOLVABLE)
            # The quadratic model is exact enough for a last short step to need no solve.
            trusted = solvable & level & short
            final_cost = where(
                trusted, greater(cost - expected, where(cost > 0.0, 0.0, -math.inf)), cost
            )
            _report(batch, scratch, ended, trusted, final_cost, outcome, evaluations)


@kernel
def _refill(data: Observations, batch: Batch, scratch: Scratch, started: int, shared: bool) -> int:
    """Give each idle lane the next problem, or all the same; return how many have been started."""
    for lane in range(WIDTH):
        if scratch.problem[0, lane] < 0.0 and started < len(batch.points):
            scratch.problem[0, lane] = float(started)
            for j in range(batch.points.shape[1]):
                scratch.trial[j, lane] = batch.points[started, j]
            row = min(started, len(batch.targets) - 1)
            for i in range(len(data.rows)):
                data.values[i, lane] = batch.targets[row, i]
            started += lane == WIDTH - 1 or not shared
    return started


@kernel
def _keep(scratch: Scratch, count: int, kept: Mask, floor: float) -> None:
    """Make the trial the current point, and update the scale that damps each coordinate."""
    for j in range(count * (count + 1)):
        scratch.quadratic[j] = where(kept, scratch.trial_quadratic[j], scratch.quadratic[j])
    largest = splat(1e-280)
    for j in range(count):
        largest = greater(scratch.quadratic[count + j * (count + 1)], largest)
    for j in range(count):
        scratch.point[j] = where(kept, scratch.trial[j], scratch.point[j])
        # The floor keeps a parameter that has no effect yet from being thrown far away.
        curvature = greater(scratch.quadratic[count + j * (count + 1)], floor * largest)
        scratch.scaling[j] = curvature


@kernel
def _plan_detour(space: Space, scratch: Scratch, damping: Lanes, wanted: Mask) -> Lanes:
    """Set `detour` one step on from the trial; return the fall in cost that is expected of it."""
    from_trial = Scratch(
        scratch.trial,
        scratch.detour,
        scratch.detour,
        scratch.step,
        scratch.pinned,
        scratch.scaling,
        scratch.trial_quadratic,
        scratch.trial_quadratic,
        scratch.factor,
        scratch.problem,
        scratch.simplex,
    )
    fall = damped_step(space, from_trial, damping, wanted)
    _take_step(space, from_trial)
    return fall


@kernel
def _take_step(space: Space, scratch: Scratch) -> Mask:
    """Set the next trial; return the lanes in which it is very near."""
    longest = splat(0.0)
    for j in range(len(space.slots)):
        point, step = scratch.point[j], scratch.step[j]
        # Compared as differences, as the step was, so that a bound is reached exactly.
        moved = where(step <= space.lower[j] - point, space.lower[j], point + step)
        scratch.trial[j] = where(step >= space.upper[j] - point, space.upper[j], moved)
        longest = greater(abs(step), longest)
    return longest < 1e-2


@kernel
def _report(
    batch: Batch,
    scratch: Scratch,
    ended: Mask,
    at_trial: Mask,
    cost: Lanes,
    outcome: Lanes,
    evaluations: Lanes,
) -> None:
    for lane in range(WIDTH):
        if ended[lane]:
            problem = int(scratch.problem[0, lane])
            best = scratch.trial if at_trial[lane] else scratch.point
            for j in range(batch.points.shape[1]):
                batch.points[problem, j] = best[j, lane]
            batch.costs[problem] = cost[lane]
            batch.outcomes[problem] = int(outcome[lane])
            batch.evaluations[problem] = int(evaluations[lane])
            scratch.problem[0, lane] = -1.0
