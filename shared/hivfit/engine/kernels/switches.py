"""Stopping exactly where a `step` switches.

During a step each switch keeps its mode, so the rates are smooth. A switch's distance is its
argument, signed so that it is positive while the mode is right. Steps aim at the zero of the
nearest distance by Newton's method, and one that passes a zero is taken again, shorter.
"""

import math

from hivfit.engine.kernels.lanes import (
    Lanes,
    Mask,
    call,
    greater,
    kernel,
    lesser,
    some,
    splat,
    where,
)
from hivfit.engine.kernels.structures import Model, Work


@kernel
def reset_switches(model: Model, work: Work) -> None:
    for k in range(model.switch_count):
        model.constants[model.modes_at + k] = 1.0
        work.slack[k] = 0.0
    for j in range(model.directions):
        work.delays[j] = 0.0


@kernel
def settle_switches(model: Model, work: Work, t: Lanes, wanted: Mask, instant: float) -> Lanes:
    """Flip the switches that are due; return the time to the next, or -1 where they chatter."""
    count = model.switch_count
    flips = splat(0.0)
    call(model.switches, t, work.y, model.constants, work.switches, model.directions)
    while True:
        ahead = splat(math.inf)
        settled = True
        for k in range(count):
            sign = 2.0 * model.constants[model.modes_at + k] - 1.0
            distance, speed = sign * work.switches[k], sign * work.switches[count + k]
            reach = abs(speed) * instant
            crossing = (speed < 0.0) & (abs(distance) <= reach + work.slack[k])
            due = (crossing | (distance < -reach - work.slack[k])) & wanted
            due &= flips <= 4.0 * count
            if some(due):
                _flip(model, work, t, k, due, crossing)
                flips += where(due, 1.0, 0.0)
                settled = False
            ahead = where(speed < 0.0, lesser(distance / -speed, ahead), ahead)
        if settled:
            return where(flips > 4.0 * count, -1.0, greater(ahead, 0.0))


@kernel
def _flip(model: Model, work: Work, t: Lanes, k: int, due: Mask, crossing: Mask) -> None:
    """Sensitivities jump by the change in the rates times the sensitivity of the switch's time.

    A switch that did not cross zero was thrown over by another's flip, and shares that one's time.
    """
    n, count, g = model.state_count, model.switch_count, work.switches
    mode = model.constants + (model.modes_at + k)
    mode[0] = where(due, 1.0 - mode[0], mode[0])
    work.slack[k] = where(due, where(crossing, 2.0 * abs(g[k]), 0.0), work.slack[k])
    call(model.rates, t, work.y, model.constants, work.rates_next, 0)
    for j in range(model.directions):
        delay = where(due & crossing, -g[(j + 1) * 2 * count + k] / g[count + k], work.delays[j])
        work.delays[j] = delay
        sensitivity = work.y + (j + 1) * n
        for i in range(n):
            jump = (work.rates[i] - work.rates_next[i]) * delay
            sensitivity[i] = sensitivity[i] + where(due & (abs(delay) > 0.0), jump, 0.0)
    call(model.rates, t, work.y, model.constants, work.rates_next, model.directions)
    for i in range(n * (model.directions + 1)):
        work.rates[i] = where(due, work.rates_next[i], work.rates[i])
    call(model.switches, t, work.y, model.constants, g, model.directions)


@kernel
def share_before_switch(model: Model, work: Work, t: Lanes, h: Lanes, instant: float) -> Lanes:
    """1 if the step just tried passed no switch; else the share of it to try next."""
    count, before, after = model.switch_count, work.switches, work.switches_next
    call(model.switches, t + h, work.y_next, model.constants, after, 0)
    share = splat(1.0)
    for k in range(count):
        sign = 2.0 * model.constants[model.modes_at + k] - 1.0
        start, end = sign * before[k], sign * after[k]
        passed = end < -abs(after[count + k]) * instant - work.slack[k]
        # Just after a flip the distance is near 0 but growing, and a secant would not move.
        approaching = (start > 0.0) & (sign * before[count + k] < 0.0)
        secant = where(approaching, lesser(greater(start / (start - end), 1e-3), 1.0 - 1e-15), 0.5)
        share = lesser(where(passed, secant, 1.0), share)
        if k < model.timed_switch_count:
            # If the ends and their slopes disagree, the argument may have crossed zero and back.
            surprise = after[k] - before[k] - 0.5 * h * (before[count + k] + after[count + k])
            unresolved = (abs(surprise) > 0.1 * (abs(start) + abs(end))) & (h > 1e5 * instant)
            share = lesser(where(unresolved, 0.5, 1.0), share)
    return share
