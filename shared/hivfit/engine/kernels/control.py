"""Step-size control, and the repairs that are tried before a solve is given up."""

import math

from hivfit.engine.kernels.lanes import (
    Lanes,
    Mask,
    Rows,
    call,
    greater,
    inlined,
    is_finite,
    kernel,
    lesser,
    root,
    some,
    splat,
    where,
)
from hivfit.engine.kernels.structures import Model, Work


@inlined
def smallest_state(y: Rows, n: int) -> Lanes:
    """The scale of the problem, so that tolerances do not depend on its unit."""
    smallest = splat(math.inf)
    for i in range(n):
        smallest = where(abs(y[i]) > 0.0, lesser(abs(y[i]), smallest), smallest)
    return where(is_finite(smallest), smallest, 1.0)


@inlined
def first_step(work: Work, n: int, unit: Lanes) -> Lanes:
    """A step in which no state changes by more than half its size."""
    fastest = splat(1e-300)
    for i in range(n):
        fastest = greater(abs(work.rates[i]) / (abs(work.y[i]) + unit), fastest)
    return 0.5 / fastest


@inlined
def all_finite(values: Rows, count: int) -> Mask:
    zero = splat(0.0)
    for i in range(count):
        zero += 0.0 * values[i]
    return is_finite(zero)


@inlined
def step_towards(remaining: Lanes, h: Lanes, retrying: Mask) -> Lanes:
    """`h`, adjusted to land on the next output time without leaving a sliver before it."""
    within_reach = remaining <= h * where(retrying, 1.0, 1.1)
    return where(within_reach, remaining, lesser(0.5 * remaining, h))


@inlined
def relative_error(work: Work, errors: Rows, n: int, controlled: int) -> Lanes:
    """The largest error relative to its state's size, or NaN if any state is undefined."""
    worst, zero = splat(0.0), splat(0.0)
    for i in range(n):
        size = greater(abs(work.y[i]), abs(work.y_next[i])) + work.floors[i]
        worst = greater(abs(errors[i]) / size, worst)
        zero += 0.0 * (errors[i] + work.y_next[i] + work.rates_next[i])
        for j in range(n + i, controlled, n):
            worst = greater(abs(errors[j]) / (size + abs(work.y_next[j])), worst)
    return worst + zero


@inlined
def growth(error: Lanes) -> Lanes:
    """The factor for the next step. Square roots give the power -3/16, close to the ideal -1/5."""
    fourth_root = root(root(error + 1e-30))
    return lesser(greater(0.9 * root(root(fourth_root)) / fourth_root, 0.2), 10.0)


@kernel
def empty_vanishing_states(
    model: Model, work: Work, t: Lanes, h: Lanes, unit: Lanes, stuck: Mask
) -> Mask:
    """Set to 0 any state that is about to reach it, as x' = -sqrt(x) does; return those lanes.

    Such a state cannot be stepped onto zero, because the stages overshoot into the undefined.
    """
    n = model.state_count
    size = n * (model.directions + 1)
    changed = stuck & ~stuck
    for i in range(n):
        y, rate = work.y[i], work.rates[i]
        vanishing = stuck & (y > 0.0) & (y < 1e-12 * unit) & (y < -1e4 * h * rate)
        changed |= vanishing
        for j in range(i, size, n):
            work.y[j] = where(vanishing, 0.0, work.y[j])
    if some(changed):
        refresh_rates(model, work, t, changed)
    return changed


@kernel
def refresh_rates(model: Model, work: Work, t: Lanes, changed: Mask) -> None:
    """In the lanes whose states or modes have just been changed."""
    call(model.rates, t, work.y, model.constants, work.rates_next, model.directions)
    for i in range(model.state_count * (model.directions + 1)):
        work.rates[i] = where(changed, work.rates_next[i], work.rates[i])
