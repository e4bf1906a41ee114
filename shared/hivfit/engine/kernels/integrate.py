"""Adaptive integration from `t0` through the output times.

Steps land on every output time, so no value is interpolated: an interpolant's error escapes the
step control, and on stiff problems it can be far larger than the tolerance.
"""

import math

from hivfit.engine.kernels.control import (
    all_finite,
    empty_vanishing_states,
    first_step,
    growth,
    relative_error,
    smallest_state,
    step_towards,
)
from hivfit.engine.kernels.events import apply_events, reset_events
from hivfit.engine.kernels.lanes import (
    Lanes,
    Mask,
    call,
    greater,
    inlined,
    is_finite,
    kernel,
    lesser,
    some,
    splat,
    where,
)
from hivfit.engine.kernels.rodas5p import implicit_step
from hivfit.engine.kernels.structures import Course, Model, Work
from hivfit.engine.kernels.switches import reset_switches, settle_switches, share_before_switch
from hivfit.engine.kernels.tsit5 import explicit_step, fastest_rate
from hivfit.engine.outcomes import Solve

DONE, UNDEFINED, STIFF = float(Solve.DONE), float(Solve.UNDEFINED), float(Solve.STIFF)
STEP_UNDERFLOW, CHATTER = float(Solve.STEP_UNDERFLOW), float(Solve.CHATTER)
TOO_MANY_STEPS = float(Solve.TOO_MANY_STEPS)


@kernel
def solve(model: Model, course: Course, work: Work, wanted: Mask) -> bool:
    """Fill `outputs` and `outcome` in the wanted lanes, starting stiff ones again implicitly.

    Returns False if that needs the Jacobian and it has not been compiled.
    """
    if model.prior_count:
        terms = work.outputs + model.priors_at
        call(model.priors, splat(0.0), work.y, model.constants, terms, model.directions)
    implicit = False
    work.outcome[2] = 0.0
    while True:
        _integrate(model, course, work, wanted, implicit)
        wanted &= work.outcome[0] >= STIFF
        if not some(wanted) or model.jacobian == 0:
            return not some(wanted)
        implicit = True


@inlined
def _integrate(model: Model, course: Course, work: Work, alive: Mask, implicit: bool) -> None:
    n, t0, wanted = model.state_count, course.t0, alive
    size = n * (model.directions + 1)
    controlled = size if course.controls_sensitivities else n
    span = course.times[-1] - t0
    instant = 1e-11 * span + 4e-15 * abs(t0)
    # Elapsed time, because near t = 2000 a double cannot resolve the steps of a fast transient.
    t = splat(0.0)
    _start(model, work, t + t0, alive, instant)
    # The elapsed time of the next event, and how near counts as being there.
    upcoming, rounding = splat(math.inf), 1e-13 * (abs(t0) + span)
    if model.event_count:
        reset_events(model, work, t + t0)
        alive, upcoming = _events(model, work, t + t0, alive, alive, rounding, instant)
        upcoming -= t0
    alive = _end(
        work, alive, ~(all_finite(work.y, n) & all_finite(work.rates, n)), UNDEFINED, t + t0
    )
    unit = smallest_state(work.y, n)
    floor, h = unit * course.floor, first_step(work, n, unit)
    for i in range(n):
        work.floors[i] = greater(work.floors[i], floor)
    attempts, strained, retrying = splat(0.0), splat(0.0), alive & ~alive
    for index in range(len(course.times)):
        target = course.times[index] - t0
        while some(alive & (t < target)):
            moving, goal = alive & (t < target), lesser(upcoming, target)
            dt = step_towards(goal - t, lesser(h, course.longest_step), retrying)
            if model.switch_count:
                ahead = settle_switches(model, work, t + t0, moving, instant)
                alive = _end(work, alive, moving & (ahead < 0.0), CHATTER, t + t0)
                dt = lesser(greater(ahead, instant), dt)
                moving &= alive
            if implicit:
                errors = implicit_step(model, work, t + t0, dt, moving)
            else:
                errors = explicit_step(model, work, t + t0, dt, controlled)
            error = relative_error(work, errors, n, controlled) * (1.0 / course.relative)
            accepted, factor = moving & (error <= 1.0), growth(error)
            if model.switch_count:
                share = share_before_switch(model, work, t + t0, dt, instant)
                factor = where(accepted & (share < 1.0), share, factor)
                accepted &= share >= 1.0
            attempts += where(moving, 1.0, 0.0)
            # Few problems need this many steps, and those that do not cannot be worth switching.
            if not implicit and some(moving & (attempts > 2.0 * index + 20.0)):
                near_limit = dt * fastest_rate(model, work, floor) > 1.5
                counted = accepted & (attempts > 2.0 * index + 20.0)
                strained = greater(
                    strained + where(counted, where(near_limit, 1.0, -0.5), 0.0), 0.0
                )
                slow = span - t > dt * _worth_switching(course, index)
                alive = _end(work, alive, counted & (strained > 15.0) & slow, STIFF, t + t0)
            _advance(work, size, accepted)
            t = where(accepted, where(dt < goal - t, t + dt, goal), t)
            if model.event_count:
                due = alive & accepted & (upcoming <= t + rounding)
                if some(due):
                    alive, following = _events(model, work, t + t0, alive, due, rounding, instant)
                    upcoming = where(due, following - t0, upcoming)
            # A step that was cut short to land somewhere says little about the next.
            h = where(moving, where(factor < 1.0, dt * factor, greater(dt * factor, h)), h)
            retrying = (moving & ~accepted) | (retrying & ~moving)
            tiny = moving & (h < 4e-16 * t + 1e-200)
            undefined = moving & ~is_finite(error)
            allowed = course.most_steps + 8.0 * index + 8.0 * work.occurrences[0]
            exhausted = moving & (attempts > allowed)
            if some(tiny | undefined | exhausted):
                emptied = empty_vanishing_states(model, work, t + t0, dt, unit, tiny | undefined)
                h = where(emptied, greater(h, 1e-9 * span), h)
                alive = _end(work, alive, tiny & undefined & ~emptied, UNDEFINED, t + t0)
                alive = _end(work, alive, tiny & ~emptied, STEP_UNDERFLOW, t + t0)
                alive = _end(work, alive, exhausted, TOO_MANY_STEPS if implicit else STIFF, t + t0)
        if not some(alive):
            break
        if model.sliders_from < model.sliders_to:
            settle_switches(model, work, t + t0, alive, instant)
        _observe(model, work, splat(course.times[index]), index, wanted, implicit)
        for total in range(n - model.period_count, n):
            for i in range(total, size, n):
                work.y[i] = 0.0
    work.outcome[2] = work.outcome[2] + attempts


@inlined
def _start(model: Model, work: Work, t0: Lanes, wanted: Mask, instant: float) -> None:
    work.outcome[0] = where(wanted, DONE, work.outcome[0])
    for i in range(model.state_count):
        work.floors[i] = 0.0
    call(model.initial, t0, work.y_next, model.constants, work.y, model.directions)
    reset_switches(model, work, t0, instant)
    call(model.rates, t0, work.y, model.constants, work.rates, model.directions)
    if model.switch_count:
        settle_switches(model, work, t0, wanted, instant)


@inlined
def _events(
    model: Model, work: Work, t: Lanes, alive: Mask, due: Mask, rounding: float, instant: float
) -> tuple[Mask, Lanes]:
    """The lanes that go on, and the time of their next event."""
    following = apply_events(model, work, t, t + 2.0 * rounding, due, instant)
    alive = _end(work, alive, due & ~is_finite(following), UNDEFINED, t)
    return _end(work, alive, due & (following <= t + 2.0 * rounding), TOO_MANY_STEPS, t), following


@inlined
def _end(work: Work, alive: Mask, ending: Mask, outcome: float, t: Lanes) -> Mask:
    """Record why the lanes `ending` stop, and return those that go on."""
    work.outcome[0] = where(alive & ending, outcome, work.outcome[0])
    work.outcome[1] = where(alive & ending, t, work.outcome[1])
    return alive & ~ending


@inlined
def _worth_switching(course: Course, index: int) -> float:
    """The number of explicit steps that cost as much as an implicit solve is likely to."""
    steps: float = 8.0 * (len(course.times) - index) + 25.0 * course.relative**-0.2
    return steps


@inlined
def _advance(work: Work, size: int, accepted: Mask) -> None:
    for i in range(size):
        work.y[i] = where(accepted, work.y_next[i], work.y[i])
        work.rates[i] = where(accepted, work.rates_next[i], work.rates[i])


@inlined
def _observe(model: Model, work: Work, t: Lanes, index: int, wanted: Mask, again: bool) -> None:
    """On a second pass, lanes that the first one solved keep their outputs."""
    count = model.output_count * (model.directions + 1)
    row = work.outputs + index * count
    fresh = work.slopes if again else row
    call(model.observe, t, work.y, model.constants, fresh, model.directions)
    if again:
        for i in range(count):
            row[i] = where(wanted, fresh[i], row[i])
