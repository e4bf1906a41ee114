"""A solve that failed, put into words."""

from typing import TYPE_CHECKING

import numpy as np

from hivfit.engine.accuracy import CAREFUL
from hivfit.engine.outcomes import Solve
from hivfit.errors import AnalysisError
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import walk
from hivfit.models.printing import to_text

if TYPE_CHECKING:
    from hivfit.engine.solver import Solution, Solver


def explain_failure(solver: "Solver", values: Array, solution: "Solution") -> AnalysisError:
    system, when = solver.system, f"t = {solution.reached:.10g}"
    if solution.outcome == Solve.CHATTER:
        return AnalysisError(
            "chattering_switch",
            f"At {when} a step() switches on and off without end, since each side of it drives "
            "the model to the other. Use a smooth change, such as (1 + tanh(x/width))/2.",
        )
    if solution.outcome == Solve.TOO_MANY_STEPS:
        return AnalysisError(
            "too_many_steps",
            f"The solver had only reached {when} after {CAREFUL.most_steps:,.0f} steps: the model "
            "changes very fast for so long a span. Shorten the span or check the rates' units.",
        )
    point = {
        **system.values,
        **dict(zip(solver.varied, values, strict=True)),
        **dict(zip(system.states, solution.state, strict=True)),
        "t": solution.reached,
    }
    added_up = [system.observables[name] for name in system.totals]
    nodes = walk([*system.initial, *system.rates, *added_up])
    results = dict(zip(nodes, evaluate(nodes, point), strict=True))
    rates = np.abs([results[rate] for rate in system.rates])
    with np.errstate(all="ignore"):
        fastest = int(np.argmax(np.nan_to_num(rates / np.abs(solution.state), posinf=0.0)))
    name, size = system.states[fastest], solution.state[fastest]
    with np.errstate(all="ignore"):
        e_folds = results[system.rates[fastest]] / size * (solution.reached - solver.t0)
    for node, result in results.items():
        if node.args and not np.isfinite(result):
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
