"""A solve that failed, put into words."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hivfit.engine.accuracy import CAREFUL
from hivfit.engine.outcomes import Solve
from hivfit.errors import AnalysisError
from hivfit.models.calculus import jacobian
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import ONE, ZERO, Node, apply, dependents, number, symbol, walk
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
    if solution.outcome == Solve.CHATTER:
        return AnalysisError("chattering_switch", f"At {when}, {_chatter(system, point)}")
    if failure := _event_failure(system, point, solver.t0):
        return failure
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
    if 1e6 < e_folds < np.inf or abs(size) > 1e150:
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


def _chatter(system: System, point: Mapping[str, float]) -> str:
    """Names the switch that is nearest to turning, and a steep ramp to take its place."""
    by_state = dependents(system.rates, map(symbol, system.states))
    switches = [
        one for one in walk(system.rates) if one.op in ("step", "floor") and one in by_state
    ]
    if not switches:
        return "a step or a floor switches without end. Check that its argument is not huge."
    lines = [one.args[0] for one in switches]
    values = evaluate(lines, point)
    values -= [np.rint(x) * (one.op == "floor") for one, x in zip(switches, values, strict=True)]
    largest = max(abs(point[name]) for name in system.states) or 1.0
    slopes = [np.abs(evaluate(row, point)).sum() for row in jacobian(lines, system.states)]
    with np.errstate(all="ignore"):
        nearest = int(np.nan_to_num(np.abs(values) / slopes, nan=np.inf).argmin())
    switch, line = switches[nearest], lines[nearest]
    if switch.op == "floor":
        line -= number(float(np.rint(evaluate([line], point)[0])))
    line = line.args[0] if line.op == "neg" else line
    width = number(float(f"{1e-8 * largest * np.nan_to_num(slopes[nearest]):.0e}") or 1e-8)
    ramp = apply("min", ONE, apply("max", ZERO, line / width))
    named, zero, ramp_text = to_text([switch, line, ramp], 200)
    if switch.op == "floor":
        return (
            f"{named} goes up and down without end, since each side of {zero} = 0 drives the "
            f"model to the other. Write that jump with step({zero}), or with {ramp_text}."
        )
    return (
        f"the switch at {zero} = 0 turns on and off without end, since each side drives the model "
        "to the other, and another switch acts on it too. In place of "
        f"step({zero}), or of the test {zero} > 0, multiply by the steep ramp {ramp_text}."
    )
