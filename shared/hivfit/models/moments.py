"""The moments that a model singles out, such as `since + lag` in `step(t - since - lag)`."""

from functools import lru_cache
from itertools import compress

import numpy as np

from hivfit.models.calculus import tangents
from hivfit.models.evaluate import Array, Values, evaluate
from hivfit.models.expression import ONE, TIME, Node, dependents, symbol, symbols_in, walk
from hivfit.models.system import System
from hivfit.models.timetable import times_of

_MOST_CYCLES = 20_000
_MOST_CYCLIC_SUMS = 100


def moments(system: System) -> Array:
    """The times at which a sum or difference in `t` is 0, or an event is first due.

    They are those of the model's own values.
    """
    zeros = _zeros(_comparisons(system), system.values)
    return np.unique(zeros[np.isfinite(zeros)])


def recurring_moments(system: System, first: float, last: float) -> Array:
    """Those of a span that come round again: events, and what `floor` and `mod` single out."""
    values, found = system.values, [np.empty(0)]
    found += [times_of(event, values, first, last) for event in system.events]
    timed = _timed(system)
    floors = [node for node in timed if node.op == "floor"]
    cyclic = dependents(timed, floors)
    sums = [node for node in _differences(timed) if node in cyclic][:_MOST_CYCLIC_SUMS]
    for floor in floors:
        with np.errstate(all="ignore"):
            at_first, at_last = evaluate(floor.args, {**values, "t": np.array([first, last])})[0]
            if not 0 < (count := abs(at_last - at_first)) < _MOST_CYCLES:
                continue
        levels = np.ceil(min(at_first, at_last)) + np.arange(int(count) + 1)
        jumps = first + (last - first) * (levels - at_first) / (at_last - at_first)
        edges = np.union1d(jumps, np.array([first, last]))
        found += [jumps, _zeros(sums, values, (edges[1:] + edges[:-1]) / 2).ravel()]
        if sum(map(len, found)) > 10 * _MOST_CYCLES:
            break
    times = np.concatenate(found)
    return np.unique(times[(times >= first) & (times <= last)])


def cycle_parameters(system: System) -> set[str]:
    """Those that set how often something recurs, as `p` does in `mod(t, p)` or as an `every`."""
    phases = [node.args[0] for node in _timed(system) if node.op == "floor"]
    intervals = [event.every for event in system.events if event.every]
    return symbols_in([*tangents(phases, {TIME: ONE}), *intervals]) - {TIME.name}


def compared_with_time(system: System) -> frozenset[str]:
    """The parameters that move such a moment one for one, however the comparison is written."""
    return _compared_with_time(system.structure)


@lru_cache(maxsize=64)
def _compared_with_time(system: System) -> frozenset[str]:
    sums = _comparisons(system)
    with_parameters = dependents(sums, map(symbol, system.parameters))
    sums = [node for node in sums if node in with_parameters]
    names = sorted(symbols_in(sums) - {TIME.name})
    # Unrelated values, so that a slope is not 1 by the accident of a first guess. The first
    # column holds them all, and each later one moves one of them.
    values = 1 + 1 / (np.arange(len(names))[:, None] + np.e) + np.eye(len(names) + 1)[1:]
    zeros = _zeros(sums, dict(zip(names, values, strict=True))).reshape(-1, len(names) + 1)
    with np.errstate(all="ignore"):
        moved = (np.abs(zeros[:, 1:] - zeros[:, :1] - 1) < 1e-6).any(axis=0)
    return frozenset(compress(names, np.ravel(moved)))


def _comparisons(system: System) -> list[Node]:
    """Those that come but once: the 100 in `mod(t, 365) < 100` is no date."""
    timed = _timed(system)
    cyclic = dependents(timed, (node for node in timed if node.op == "floor"))
    dates = [date for event in system.events for date in (event.time, event.until) if date]
    return _differences([node for node in timed if node not in cyclic]) + [
        TIME - date for date in dates
    ]


def _timed(system: System) -> list[Node]:
    """The nodes that use `t` and no state."""
    return _timed_in(system.structure)


@lru_cache(maxsize=64)
def _timed_in(system: System) -> list[Node]:
    roots = system.expressions
    nodes = walk(roots)
    if TIME not in nodes:
        return []
    timed = dependents(roots, [TIME]) - dependents(roots, map(symbol, system.states))
    return [node for node in nodes if node in timed]


def _differences(nodes: list[Node]) -> list[Node]:
    """The sums and differences among them; `min` and `max` compare likewise."""
    return [
        node.args[0] - node.args[1] if node.op in ("min", "max") else node
        for node in nodes
        if node.op in ("add", "sub", "min", "max")
    ]


def _zeros(sums: list[Node], values: Values, near: float | Array = 0.0) -> Array:
    """For each that is a straight line in `t` at `near`, where it crosses 0; otherwise NaN."""
    slopes = tangents(sums, {TIME: ONE})
    bent = dependents(slopes, [TIME])
    there = {**values, TIME.name: near}
    with np.errstate(all="ignore"):
        zeros = near - evaluate(sums, there) / evaluate(slopes, there)
    zeros[[slope in bent for slope in slopes]] = np.nan
    return zeros
