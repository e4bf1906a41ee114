"""Stopping exactly where a `step` or a `floor` switches.

During a step each switch keeps its mode, so the rates are smooth. Its guards are distances that
are positive while the mode is right. Steps aim at the zero of the nearest distance by Newton's
method, and one that passes a zero is taken again, shorter.
"""

import math

from hivfit.engine.kernels.control import refresh_rates
from hivfit.engine.kernels.lanes import (
    Lanes,
    Mask,
    call,
    greater,
    inlined,
    kernel,
    lesser,
    rounded_down,
    some,
    splat,
    where,
)
from hivfit.engine.kernels.structures import HAIR, Model, Work


@kernel
def reset_switches(model: Model, work: Work, t0: Lanes, instant: float) -> None:
    """Steps in time get their modes all at once, since a table has very many."""
    for k in range(model.switch_count):
        model.constants[model.modes_at + k] = 1.0
        work.slack[k] = 0.0
        work.slid[k] = math.inf
    for j in range(model.directions):
        work.delays[j] = 0.0
    if model.floors_from:
        call(model.switches, t0, work.y, model.constants, work.switches, 0)
    for k in range(model.floors_from):
        model.constants[model.modes_at + k] = where(_standing(model, work, k, instant)[1], 0.0, 1.0)


@kernel
def settle_switches(model: Model, work: Work, t: Lanes, wanted: Mask, instant: float) -> Lanes:
    """Flip the switches that are due; return the time to the next, or -1 where they chatter.

    They flip one at a time. One that is crossing zero waits for any that have been thrown over.
    """
    count, g = model.switch_count, work.switches
    flips, most = splat(0.0), 4.0 * count + 4.0
    call(model.switches, t, work.y, model.constants, g, model.directions)
    while True:
        ahead, going = splat(math.inf), wanted & (flips <= most)
        busy, first, last = wanted & ~wanted, count, 0
        for k in range(count):
            distance, speed = g[k], g[count + k]
            ahead = lesser(where(speed < 0.0, distance / -speed, math.inf), ahead)
            if some((distance <= greater(-speed * instant, 0.0)) | (work.slack[k] > 0.0)):
                work.slack[k] = where(wanted & (distance > work.slack[k]), 0.0, work.slack[k])
                crossing, thrown = _standing(model, work, k, instant)
                busy |= thrown
                if some(going & (crossing | thrown)):
                    first, last = min(first, k), k
        if first < count and model.has_steep_guards:
            _look_ahead(model, work, t, 2.0 * instant)
        waiting, soon = going, work.switches_next
        for k in range(first, last + 1):
            crossing, thrown = _standing(model, work, k, instant)
            if model.has_steep_guards:
                # Near a kink, or the 0 of a root, a slope foretells a crossing that does not come.
                crossing &= ~((soon[k] > 0.0) & (soon[count + k] > 0.5 * g[count + k]))
            due = waiting & (thrown | (crossing & ~busy))
            if some(due):
                _flip(model, work, t, k, due, crossing, instant)
                flips += where(due, 1.0, 0.0)
                waiting &= ~due
        if not some(going & ~waiting):
            break
    for k in range(model.sliders_from, model.sliders_to, 2):
        both_push = lesser(g[k], g[k + 1]) > 1e-9 * greater(g[k], g[k + 1])
        is_held = wanted & _is_sliding(model, k) & both_push
        work.slid[k] = where(is_held, lesser(t, work.slid[k]), work.slid[k])
    return where(flips > most, -1.0, greater(ahead, 0.0))


@inlined
def _look_ahead(model: Model, work: Work, t: Lanes, by: float) -> None:
    for i in range(model.state_count):
        work.y_stage[i] = work.y[i] + by * work.rates[i]
    call(model.switches, t + by, work.y_stage, model.constants, work.switches_next, 0)


@inlined
def _standing(model: Model, work: Work, k: int, instant: float) -> tuple[Mask, Mask]:
    """Where a guard is crossing zero, and where it is already well beyond."""
    distance, speed = work.switches[k], work.switches[model.switch_count + k]
    reach = greater(abs(speed) * instant, 0.0) + work.slack[k]
    crossing = (speed < 0.0) & (abs(distance) <= reach)
    if model.sliders_from <= k < model.sliders_to:
        # A slide that ended early would begin again at once.
        crossing &= (distance < 0.0) | ~_is_sliding(model, k)
    return crossing, distance < -reach


@inlined
def _is_sliding(model: Model, k: int) -> Mask:
    mode = model.constants[model.modes_at + k + 1 - (k - model.sliders_from) % 2]
    return mode > rounded_down(mode)


@inlined
def end_slides(model: Model, where_due: Mask) -> None:
    """After a jump in what a switch compares. Those that should go on sliding begin anew."""
    for k in range(model.modes_at + model.sliders_from, model.modes_at + model.sliders_to):
        model.constants[k] = where(where_due, rounded_down(model.constants[k]), model.constants[k])


@kernel
def _flip(
    model: Model, work: Work, t: Lanes, k: int, due: Mask, crossing: Mask, instant: float
) -> None:
    """Sensitivities jump by the change in the rates times the sensitivity of the switch's time.

    A switch that did not cross zero was thrown over by a flip or an event, and shares its time.
    """
    n, count, g = model.state_count, model.switch_count, work.switches
    is_pair, is_up = model.floors_from <= k < model.sliders_to, (k - model.floors_from) % 2
    back = k + 1 - 2 * is_up if is_pair else k
    mode = model.constants + (model.modes_at + max(k, back))
    on_the_line, enters = crossing, due & ~due
    if model.sliders_from <= k < model.sliders_to:
        was_sliding = _is_sliding(model, k)
        enters, on_the_line = crossing & ~was_sliding, was_sliding
        new = where(enters, 0.5, float(is_up))
        lag = where(abs(g[k]) > 2.0 * HAIR, g[k] / -g[count + k], 0.0)
        _close_gap(model, work, lag, due & enters, instant)
    else:
        levels = where(crossing, 1.0, -rounded_down(g[k]))
        new = mode[0] + (2.0 * is_up - 1.0) * levels if is_pair else 1.0 - mode[0]
        end_slides(model, due)
    mode[0] = where(due, new, mode[0])
    work.flipped[0] = where(due & ~enters, float(k), work.flipped[0])
    call(model.rates, t, work.y, model.constants, work.rates_next, 0)
    for j in range(model.directions):
        delay = where(due & crossing, -g[(j + 1) * 2 * count + k] / g[count + k], work.delays[j])
        work.delays[j] = delay
        sensitivity = work.y + (j + 1) * n
        for i in range(n):
            jump = (work.rates[i] - work.rates_next[i]) * delay
            sensitivity[i] = sensitivity[i] + where(due & (abs(delay) > 0.0), jump, 0.0)
    refresh_rates(model, work, t, due)
    call(model.switches, t, work.y, model.constants, g, model.directions)
    work.slack[k] = where(due, 0.0, work.slack[k])
    work.slack[back] = where(due, where(on_the_line, 2.0 * abs(g[back]), 0.0), work.slack[back])


@inlined
def _close_gap(model: Model, work: Work, lag: Lanes, entering: Mask, instant: float) -> None:
    """What is left of a compartment when a slide begins would stay there, even if negative.

    When it fills again, it does so from the difference of two rates, whose rounding errors must
    not be judged against a size of 0.
    """
    for i in range(model.state_count):
        trace = 100.0 * instant * abs(work.rates[i])
        is_empty = entering & (abs(work.y[i]) <= trace)
        work.floors[i] = where(is_empty, greater(trace, work.floors[i]), work.floors[i])
        closer = work.y[i] + lag * work.rates[i]
        work.y[i] = where(entering & (abs(lag) <= instant), closer, work.y[i])


@kernel
def share_before_switch(model: Model, work: Work, t: Lanes, h: Lanes, instant: float) -> Lanes:
    """1 if the step just tried passed no switch; else the share of it to try next."""
    count, before, after = model.switch_count, work.switches, work.switches_next
    call(model.switches, t + h, work.y_next, model.constants, after, 0)
    share = splat(1.0)
    for k in range(count):
        start, end = before[k], after[k]
        passed = (end < -abs(after[count + k]) * instant - work.slack[k]) & (h > instant)
        # A secant would not move just after a flip, where the distance is near 0 but growing,
        # nor if the distance has come to rest at 0.
        approaching = (start > 0.0) & (before[count + k] < 0.0) & (abs(after[count + k]) > 0.0)
        secant = where(approaching, lesser(greater(start / (start - end), 1e-3), 1.0 - 1e-15), 0.5)
        share = lesser(where(passed, secant, 1.0), share)
        if k < model.timed_switch_count:
            # If the ends and their slopes disagree, the argument may have crossed zero and back.
            surprise = end - start - 0.5 * h * (before[count + k] + after[count + k])
            unresolved = (abs(surprise) > 0.1 * (abs(start) + abs(end))) & (h > 1e5 * instant)
            share = lesser(where(unresolved, 0.5, 1.0), share)
    return share
