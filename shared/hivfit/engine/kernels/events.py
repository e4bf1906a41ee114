"""Events: instant changes of the states, at times that each lane works out from its parameters."""

import math

from hivfit.engine.kernels.control import all_finite, refresh_rates
from hivfit.engine.kernels.lanes import Lanes, Mask, Rows, call, kernel, lesser, some, splat, where
from hivfit.engine.kernels.structures import Model, Work
from hivfit.engine.kernels.switches import end_slides, settle_switches


@kernel
def reset_events(model: Model, work: Work, t0: Lanes) -> None:
    """Times before `t0` count as past."""
    call(model.timetable, t0, work.y, model.constants, work.timetable, 0)
    for k in range(model.event_count):
        model.constants[model.events_at + k] = work.timetable[model.event_count + k]
    work.occurrences[0] = 0.0


@kernel
def apply_events(
    model: Model, work: Work, t: Lanes, latest: Lanes, wanted: Mask, instant: float
) -> Lanes:
    """Let those due by `latest` happen, in order, and return the time of the next.

    That is NaN where a time or a new value is undefined, and no later than `latest` where there
    have been too many.
    """
    undefined = splat(0.0)
    while True:
        call(model.timetable, t, work.y, model.constants, work.timetable, model.directions)
        upcoming, taken = splat(math.inf), wanted & ~wanted
        going = wanted & (work.occurrences[0] < model.most_occurrences) & (undefined < 1.0)
        for k in range(model.event_count):
            time = work.timetable[k]
            upcoming, undefined = lesser(time, upcoming), undefined + 0.0 * time
            due = going & ~taken & (time <= latest)
            if some(due):
                undefined += where(due & ~_happen(model, work, t, k, due), math.nan, 0.0)
                taken |= due
        if not some(taken):
            return upcoming + undefined
        if model.switch_count:
            settle_switches(model, work, t, taken, instant)


@kernel
def _happen(model: Model, work: Work, t: Lanes, k: int, due: Mask) -> Mask:
    """Returns the lanes in which it did. In the others a new value is undefined.

    If a parameter delays the event, the old rates act for that much longer before it, and the
    new ones for that much less after it.
    """
    n, count = model.state_count, model.event_count
    size = n * (model.directions + 1)
    for j in range(model.directions):
        work.delays[j] = where(due, work.timetable[(j + 1) * 2 * count + k], work.delays[j])
    for i in range(size):
        work.y_stage[i] = work.y[i]
    _drift(model, work, work.y_stage, due, 1.0)
    past, happening = model.constants + model.events_at, model.constants + (model.events_at + count)
    happening[k] = 1.0
    call(model.after_event, t, work.y_stage, model.constants, work.y_next, model.directions)
    happening[k] = 0.0
    due &= all_finite(work.y_next, n)
    for i in range(size):
        work.y[i] = where(due, work.y_next[i], work.y[i])
    past[k] = past[k] + where(due, 1.0, 0.0)
    work.occurrences[0] = work.occurrences[0] + where(due, 1.0, 0.0)
    end_slides(model, due)
    refresh_rates(model, work, t, due)
    if model.directions:
        _drift(model, work, work.y, due, -1.0)
        refresh_rates(model, work, t, due)
    return due


@kernel
def _drift(model: Model, work: Work, block: Rows, due: Mask, sign: float) -> None:
    n = model.state_count
    for j in range(model.directions):
        delay, sensitivity = sign * work.delays[j], block + (j + 1) * n
        moved = due & (abs(delay) > 0.0)
        for i in range(n):
            sensitivity[i] = sensitivity[i] + where(moved, work.rates[i] * delay, 0.0)
