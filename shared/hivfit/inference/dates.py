"""Parameters that are moments in time. Their sign and size say nothing: 5% of 2005 is a century."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hivfit.inference.observations import gather
from hivfit.inference.settings import Specification
from hivfit.models.build import build_system
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import ONE, TIME, dependents, substitute, symbol, symbols_in, walk
from hivfit.models.moments import compared_with_time, moments
from hivfit.models.parameters import is_kept_positive
from hivfit.models.system import System

Span = tuple[float, float]
"""From `t0` to the last observation."""


def origins(system: System, values: Array, t0: float, names: Iterable[str] | None = None) -> Array:
    """What the size of each estimate is measured from: `t0` for a date, and otherwise 0.

    `names` are those of the values; by default, the estimated parameters.
    A value that is nearer to 0 than to `t0` is a delay, not a date.
    """
    dates = compared_with_time(system)
    is_date = np.array([name in dates for name in names or system.estimated], bool)
    return np.where(is_date & (np.abs(values - t0) < np.abs(values)), t0, 0.0)


def fitted_system(plan: Specification) -> System:
    """The plan's model with the bounds that a fit keeps to: a date may have any sign."""
    system = build_system(plan.model)
    if compared_with_time(system).isdisjoint(system.estimated):
        return system
    span = plan.t0, float(gather(plan).time.max())
    freed = {
        name: replace(system.parameters[name], lower=-math.inf)
        for name in estimated_dates(system, span)
        if is_kept_positive(plan.model, name) and _sign_matters(system, name, span)
    }
    freed |= {
        name: replace(system.parameters[name], lower=plan.t0) for name in kept_from_t0(plan, system)
    }
    return replace(system, parameters={**system.parameters, **freed}) if freed else system


def kept_from_t0(plan: Specification, system: System) -> list[str]:
    """Those that are only the time of events, and were given no bounds.

    Before `t0` an event is skipped, so an earlier time means nothing, or the same as a later one.
    """
    times = {event.time.name for event in system.events}.intersection(system.estimated)
    if not times:
        return []
    others = [replace(one, time=ONE) if one.time.name in times else one for one in system.events]
    times -= symbols_in(replace(system, events=tuple(others)).expressions)
    return [
        name
        for name in sorted(times)
        if is_kept_positive(plan.model, name) and system.values[name] > plan.t0
    ]


def estimated_dates(system: System, span: Span) -> list[str]:
    """Those compared with `t`, less the durations.

    A duration only ever adds to something else, as `lag` does in `step(t - since - lag)`. That is
    either an estimated date, or so large that the parameter itself lies far from the data's times.
    """
    compared = compared_with_time(system)
    moved = {name: _moments_of(system, name) for name in system.estimated if name in compared}
    alone = [name for name, own in moved.items() if _among(system.values[name], own)]

    def is_duration(name: str) -> bool:
        first, last = span
        is_far = not 2 * first - last <= system.values[name] <= 2 * last - first
        taken = np.concatenate([np.empty(0), *(moved[date] for date in alone)])
        return is_far or (len(taken) > 0 and all(_among(one, taken) for one in moved[name]))

    return [name for name in moved if name in alone or not is_duration(name)]


def likely_range(system: System, name: str, span: Span) -> Span:
    """Where to look for a date. A change of rates outside the span has no slope to follow."""
    date, (first, last) = system.parameters[name], span
    if date.upper - date.lower <= 3 * (last - first):
        return date.lower, date.upper
    low, high = min(first, 2 * date.value - first), max(last, date.value)
    low, high = max(low, date.lower), min(high, date.upper)
    return (low, high) if low < high else (max(high - (last - first), date.lower), high)


def date_shapes(system: System, span: Span) -> dict[str, tuple[float, float]]:
    """For `Coordinates`: a date moves from its first guess in steps that suit the span.

    One that is counted from a `t0` of 0 and stays positive is a delay, and keeps its log scale.
    """
    length, shapes = span[1] - span[0], {}
    for name in estimated_dates(system, span) if length > 0 else ():
        date = system.parameters[name]
        if date.lower < 0 or span[0] > 0:
            shapes[name] = date.value, min(max(abs(date.value), length / 100), length / 10)
    return shapes


def _moments_of(system: System, name: str) -> Array:
    """Those that it moves one for one."""
    own = system.parameters[name]
    shift = (abs(own.value) or 1.0) / (100 * math.pi)
    later = {**system.parameters, name: replace(own, value=own.value + shift)}
    after = moments(replace(system, parameters=later))
    return np.array([moment for moment in moments(system) if _among(moment + shift, after)])


def _among(moment: float, others: Array) -> bool:
    return bool((np.abs(others - moment) <= 1e-10 * abs(moment)).any())


def _sign_matters(system: System, name: str, span: Span) -> bool:
    """It does not for a switch that is on from `t0` whether it was thrown at 0 or before."""
    if span[0] < 0:
        return True
    roots = system.expressions
    moved = dependents(roots, [symbol(name)])
    steps = [node for node in walk(roots) if node.op == "step" and node in moved]
    others = {*system.states, *system.estimated} - {name}
    if name in symbols_in(substitute(roots, dict.fromkeys(steps, ONE))):
        return True
    if not others.isdisjoint(symbols_in(steps)):
        return True
    earlier = -span[1] * np.append(0.0, np.geomspace(1e-3, 3, 9))[:, None]
    times = np.linspace(*span, 500)[1:]
    sides = evaluate(steps, {**system.values, name: earlier, TIME.name: times})
    return bool((sides != sides[:, :1]).any())
