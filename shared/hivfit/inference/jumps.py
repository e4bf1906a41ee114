"""Estimates that set when a fitted observable jumps, as `since` does in `rate*step(t - since)`.

So does a parameter in the time of an event.

The cost then jumps whenever the switch passes an observation, which no slope foretells. So the
parameter is held between each two observations in turn.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hivfit.engine.accuracy import SEARCHING, Accuracy
from hivfit.engine.optimise import EXPLORE, POLISH, Confinement, Optima
from hivfit.inference.problem import Problem
from hivfit.models.calculus import tangents
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import ONE, TIME, Node, apply, symbol, symbols_in, walk
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_MOST_GAPS = 200
_POLISHED = 3
_MOST_ROUNDS = 4


def jump_warnings(problem: Problem) -> list[Notice]:
    used = symbols_in(switch for switch, _ in _switches(problem))
    if not (names := [name for name in problem.system.estimated if name in used]):
        return []
    message = (
        f"A fitted series jumps at a point set by {', '.join(names)}. Standard errors and refits "
        "do not see the jump pass an observation; use a profile, or a smooth change."
    )
    return [Warn.jump_in_series(message)]


def across_jumps(problem: Problem, best: Optima, accuracy: Accuracy) -> Optima:
    """`best`, which has one row, or a better fit with a switch between other observations."""
    for _ in range(_MOST_ROUNDS if _switches(problem) else 0):
        before = best.costs[0]
        for column in range(len(problem.first_guess)):
            for found in _best_in_gaps(problem, best.values[0], column, accuracy):
                best = found if found.costs[0] < best.costs[0] else best
        if before - best.costs[0] <= problem.margin(before, 1e-7):
            break
    return best


def _switches(problem: Problem) -> list[tuple[Node, Array]]:
    """What is 0 at each jump of a fitted observable, with the times of its observations."""
    system, data = problem.system, problem.data
    return [
        (switch, system.spans(name, data.time[data.output == index])[1])
        for index, name in enumerate(data.names)
        if name not in system.totals
        for switch in _jumps(system.observables[name], system)
        if _moves(switch, problem)
    ]


def _jumps(observable: Node, system: System) -> Iterator[Node]:
    """Of jumps that recur, those on either side of the time."""
    nodes = walk([observable])
    yield from (node.args[0] for node in nodes if node.op == "step")
    cycles = [node.args[0] for node in nodes if node.op == "floor"]
    used = {node.name for node in nodes}
    for event in system.events:
        if any(state in used for state, _ in event.changes):
            yield TIME - event.time
            cycles += [(TIME - event.time) / event.every] if event.every else []
    for cycle in cycles:
        phase = cycle - apply("floor", cycle)
        yield from (phase, phase - ONE)


def _moves(switch: Node, problem: Problem) -> bool:
    used, system = symbols_in([switch]), problem.system
    varies = TIME.name in used or not used.isdisjoint(system.states)
    return varies and not used.isdisjoint(system.estimated)


def _best_in_gaps(
    problem: Problem, values: Array, column: int, accuracy: Accuracy
) -> Iterator[Optima]:
    if not (gaps := _gaps(problem, values, column)):
        return
    quick, ends = problem.accuracy(values, SEARCHING, 1e-5), []
    for gap in gaps:
        start = values.copy()
        start[column] = (gap.low + gap.high) / 2
        ends.append(problem.minimise(start[None], quick, EXPLORE, within=gap))
    for index in np.argsort([end.costs[0] for end in ends], kind="stable")[:_POLISHED]:
        yield problem.minimise(ends[index].values, accuracy, POLISH, within=gaps[index])


def _gaps(problem: Problem, values: Array, column: int) -> list[Confinement]:
    """The nearest ranges of one parameter in which no switch in time passes an observation."""
    system, axes = problem.system, problem.coordinates
    name, edges = system.estimated[column], np.empty(0)
    point = system.values | dict(zip(system.estimated, values, strict=True))
    for switch, times in _switches(problem):
        used = symbols_in([switch])
        if name in used and used.isdisjoint(system.states):
            slope = tangents([switch], {symbol(name): ONE})
            distance, speed = evaluate([switch, *slope], {**point, TIME.name: times})
            with np.errstate(all="ignore"):
                edges = np.append(edges, values[column] - distance / speed)
    edges = np.unique(np.clip(edges[np.isfinite(edges)], axes.lowest[column], axes.highest[column]))
    gaps = []
    for low, high in pairwise(edges.tolist()):
        # Clear of the edges by more than rounding, which would decide the side of the jump.
        inset = 1e-9 * (high - low) + 1e-13 * max(abs(low), abs(high))
        if high - low > 4 * inset:
            gaps.append(Confinement(column, low + inset, high - inset))
    return sorted(gaps, key=lambda gap: abs(gap.low - values[column]))[:_MOST_GAPS]
