"""When events are due, as expressions, so that the solver and every check agree on it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import (
    ZERO,
    Node,
    apply,
    at_least,
    ceiling,
    choose,
    negation,
    number,
    symbol,
)
from hivfit.models.system import Event

NEVER = 1e300
MOST_OCCURRENCES = 100_000
"""Of all events together, in one solve."""
# Times that differ by this share are the same: 3 times 0.1 is not after 0.3.
_ROUNDING = number(1e-13)


def occurrence(event: Event, count: Node) -> Node:
    """Its time after `count` earlier ones, or `NEVER`. Undefined unless `every` is above 0."""
    if event.every is None:
        time = choose(count, number(NEVER), event.time)
    else:
        every = choose(at_least(ZERO, event.every), apply("log", number(-1)), event.every)
        time = event.time + count * every
    if event.until is None:
        return time
    return choose(at_least(event.until + margin(event, event.until), time), time, number(NEVER))


def count_before(event: Event, moment: Node) -> Node:
    """How many of its times come before `moment`, as if it had no `until`."""
    earliest = moment - margin(event, moment)
    if event.every is None:
        return negation(at_least(event.time, earliest))
    return apply("max", ceiling((earliest - event.time) / event.every), ZERO)


def between(event: Event, first: float | None, end: float | None) -> Event:
    """With only its times from `first` on, and before `end`. None leaves that side open."""
    if first is not None:
        event = replace(event, time=occurrence(event, count_before(event, number(first))))
    if end is not None:
        until = number(end) - number(4) * margin(event, number(end))
        event = replace(event, until=apply("min", event.until, until) if event.until else until)
    return event


def margin(event: Event, moment: Node) -> Node:
    """How far from `moment` rounding may have put one of its times."""
    return _ROUNDING * (apply("abs", moment) + apply("abs", event.time))


def times_of(event: Event, values: Mapping[str, float], first: float, last: float) -> Array:
    """From `first` to `last`, at these parameters. One more than `MOST_OCCURRENCES` at most."""
    counts = [count_before(event, number(moment)) for moment in (first, last)]
    skipped, passed = evaluate(counts, values).tolist()
    tried = np.nan_to_num(np.clip(passed - skipped, 0, MOST_OCCURRENCES))
    # The space keeps this apart from any name in a model.
    count = symbol("earlier times")
    given = {**values, count.name: skipped + np.arange(tried + 1)}
    times, slack = evaluate([occurrence(event, count), margin(event, number(last))], given)
    return np.asarray(times[(times <= last + slack) & (times < NEVER)])
