"""A solve that failed, put into words."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hivfit.engine.accuracy import CAREFUL
from hivfit.engine.freezing import Switch
from hivfit.engine.outcomes import Solve
from hivfit.errors import AnalysisError
from hivfit.models.calculus import jacobian
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import (
    ONE,
    ZERO,
    Node,
    apply,
    ceiling,
    number,
    walk,
)
from hivfit.models.printing import to_text
from hivfit.models.system import System
from hivfit.models.timetable import MOST_OCCURRENCES, occurrence, times_of

if TYPE_CHECKING:
    from hivfit.engine.solver import Solution, Solver


def explain_failure(solver: "Solver", values: Array, solution: "Solution") -> AnalysisError:
    system, when = solver.system, f"t = {solution.reached:.10g}"
    point = {
        **system.values,
        **dict(zip(solver.varied, values, strict=True)),
        **dict(zip(system.states, solution.state, strict=True)),
        "t": solution.reached,
    }
    if solution.chattering:
        advice = _chatter(solution.chattering, system, point)
        return AnalysisError("chattering_switch", f"At {when}, {advice}")
    if failure := _event_failure(system, point, solver.t0):
        return failure
    largest = np.abs([*solution.state, *evaluate(system.initial, point | {"t": solver.t0})]).max()
    if emptied := _emptied(system, point, largest):
        return AnalysisError("chattering_switch", f"At {when}, {emptied}")
    if solution.outcome == Solve.TOO_MANY_STEPS:
        return AnalysisError(
            "too_many_steps",
            f"The solver had only reached {when} after {CAREFUL.most_steps:,.0f} steps: the model "
            "changes very fast for so long a span. Shorten the span or check the rates' units.",
        )
    added_up = [system.observables[name] for name in system.totals]
    due = [one for one in system.events if len(times_of(one, point, point["t"], point["t"]))]
    roots = [*system.initial, *system.rates, *added_up]
    roots += [value for event in due for _, value in event.changes]
    nodes = walk(roots)
    results = dict(zip(nodes, evaluate(nodes, point), strict=True))
    needed = _taken(roots, results)
    rates = np.abs([results[rate] for rate in system.rates])
    with np.errstate(all="ignore"):
        fastest = int(np.argmax(np.nan_to_num(rates / np.abs(solution.state), posinf=0.0)))
    name, size = system.states[fastest], solution.state[fastest]
    with np.errstate(all="ignore"):
        e_folds = results[system.rates[fastest]] / size * (solution.reached - solver.t0)
    for node, result in results.items():
        if node.args and node in needed and not np.isfinite(result):
            parts = " and ".join(f"{results[arg]:g}" for arg in node.args)
            detail = f"At {when}, {to_text([node], 200)[0]} is undefined: its parts are {parts}."
            return AnalysisError("undefined_rate", f"{detail} Check the initial values and rates.")
    if (1e6 < e_folds < np.inf and abs(size) > 1e-9 * largest) or abs(size) > 1e150:
        return AnalysisError(
            "blow_up",
            f"{name} grows without bound at {when} (it has reached {size:.3g}), so the model has "
            "no solution beyond that time. Check the rates, or end earlier.",
        )
    return AnalysisError(
        "undefined_rate",
        f"A rate becomes infinite or undefined just after {when}, where {name} = {size:.3g}. "
        "Look for a division by zero, or a root or logarithm of a negative number.",
    )


def _taken(roots: Sequence[Node], results: Mapping[Node, float]) -> set[Node]:
    """The nodes that the roots rest on, without the branches that are not taken."""
    needed = set(roots)
    for node in reversed(walk(roots)):
        if node in needed and node.op == "if":
            needed.update((node.args[0], node.args[1 if results[node.args[0]] else 2]))
        elif node in needed:
            needed.update(node.args)
    return needed


def _event_failure(system: System, point: Mapping[str, float], t0: float) -> AnalysisError | None:
    now, count = point["t"], 0
    for index, event in enumerate(system.events):
        if not np.isfinite(evaluate([occurrence(event, ZERO)], point)[0]):
            detail = f"The time of events.{index} is undefined, or its every is not above 0."
            return AnalysisError("undefined_rate", f"{detail} Give its parameters bounds.")
        # As in the solver, a time that is this near has come.
        count += len(times_of(event, point, t0, now + 1e-12 * (abs(now) + abs(t0))))
    if count <= MOST_OCCURRENCES:
        return None
    return AnalysisError(
        "too_many_events",
        f"Events had happened {MOST_OCCURRENCES:,} times by t = {now:.10g}, which is the most. "
        "Check the unit of every, or write so frequent a change as a flow.",
    )


def _emptied(system: System, point: Mapping[str, float], largest: float) -> str | None:
    """For a flow such as `nu*S/N` that shares a fixed number among states which have run out."""
    if not 0 < largest < np.inf:
        return None
    for transfer in system.transfers:
        for divisor in (node.args[1] for node in walk([transfer.rate]) if node.op == "div"):
            members = [node.name for node in walk([divisor]) if node.op != "add"]
            is_pool = transfer.source in members and set(members) <= set(system.states)
            if is_pool and members[1:] and abs(sum(point[x] for x in members)) < 1e-9 * largest:
                (pool,) = to_text([divisor], 400)
                return (
                    f"{pool} has run out, so a flow cannot be shared out by dividing by it. Where "
                    f"a rate divides by that total, N, divide by (N + {1e-10 * largest:.0e}) "
                    "instead. The flow then takes people as fast as they arrive."
                )
    return None


def _chatter(switch: Switch, system: System, point: Mapping[str, float]) -> str:
    """Names the switch, and a ramp to take its place that is steep on the scale of the states."""
    is_negated = switch.written.op == "neg"
    line = switch.written.args[0] if is_negated else switch.written
    if switch.is_timed:
        return f"{to_text([line], 400)[0]} changes too fast for its jumps to be told apart."
    largest = max(abs(point[name]) for name in system.states)
    slope = np.abs(evaluate(jacobian([line], system.states)[0], point)).sum()
    reach = float(f"{1e-8 * largest * float(slope):.0e}")
    width = number(reach if 0 < reach < np.inf else 1e-8)
    if switch.op == "floor":
        below = apply("floor", line)
        ramp = below + apply("min", ONE, (line - below) / width)
        old, new = to_text([ceiling(line), ramp] if is_negated else [below, ramp - ONE], 400)
        return (
            f"{old} goes up and down without end, since each side of that jump drives the model "
            f"to the other. In place of {old}, write the steep ramp ({new})."
        )
    zero, new = to_text([line, apply("min", ONE, apply("max", ZERO, line / width))], 400)
    return (
        f"the switch at {zero} = 0 turns on and off without end, since each side drives the model "
        f"to the other. In place of step({zero}), or of a test that is true where {zero} > 0, "
        f"write the steep ramp {new}."
    )
