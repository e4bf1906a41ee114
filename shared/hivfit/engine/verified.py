"""Solutions that have been checked against a closer one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hivfit.engine.accuracy import CAREFUL, EXTREME, PROMISED, STRICT, Accuracy
from hivfit.engine.failures import explain_failure
from hivfit.engine.outcomes import Solve
from hivfit.errors import AnalysisError
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

if TYPE_CHECKING:
    from hivfit.engine.solver import Solver


@dataclass(frozen=True)
class Verified:
    outputs: Array
    """By time and output."""
    warnings: list[Notice]


def solve_verified(solver: "Solver", values: Array) -> Verified:
    """Solve at two accuracies and compare; raises `AnalysisError` if there is no solution."""
    first = solver.solve(values, CAREFUL)
    if first.outcome != Solve.DONE:
        raise explain_failure(solver, values, first)
    best, gap = first.outputs, None
    for accuracy in (STRICT, EXTREME):
        closer = solver.solve(values, accuracy)
        if closer.outcome != Solve.DONE:
            break
        best, gap = closer.outputs, disagreement(best, closer.outputs)
        gap[is_rounding(solver, np.abs(best).max(axis=0), np.abs(closer.state).max())] = 0.0
        if gap.max(initial=0.0) <= PROMISED:
            break
    if gap is None:
        rougher = solver.solve(values, CAREFUL._replace(relative=30 * CAREFUL.relative))
        solved = rougher.outcome == Solve.DONE
        gap = disagreement(rougher.outputs, best) if solved else np.ones(len(solver.outputs))
    best = _without_dust(best)
    return Verified(best, [*_inaccurate(solver, gap), *_negative(solver, best)])


def quickest_accuracy(
    solver: "Solver",
    values: Array,
    ladder: Sequence[Accuracy],
    allowed: float,
    reference: Array | None = None,
    error: Callable[[Array, Array], float] | None = None,
) -> Accuracy:
    """The first of `ladder` that comes within `allowed` of the checked solution, or else the last.

    `reference` is that solution, if it is at hand. Where there is none, the result is the first.
    `error` is a further measure of a solution's distance from it.
    """
    try:
        reference = solve_verified(solver, values).outputs if reference is None else reference
    except AnalysisError:
        return ladder[0]
    for accuracy in ladder[:-1]:
        solution = solver.solve(values, accuracy)
        if solution.outcome != Solve.DONE:
            continue
        further = error(solution.outputs, reference) if error else 0.0
        if max(disagreement(solution.outputs, reference).max(), further) <= allowed:
            return accuracy
    return ladder[-1]


def disagreement(outputs: Array, reference: Array) -> Array:
    """For each output, the largest difference as a share of its largest value."""
    defined = np.isfinite(outputs) & np.isfinite(reference)
    ours, theirs = np.where(defined, outputs, 0.0), np.where(defined, reference, 0.0)
    size = np.maximum(np.abs(ours), np.abs(theirs)).max(axis=0)
    gap: Array = np.abs(ours / 2 - theirs / 2).max(axis=0) / np.maximum(size / 2, 1e-300)
    return gap


def is_rounding(solver: "Solver", sizes: Array, largest_state: float) -> NDArray[np.bool_]:
    """Which outputs, of these sizes, are only the error of a difference such as N - S - I - R."""
    system = solver.system
    differences = [system.observables[name].op in ("add", "sub") for name in solver.outputs]
    tiny = sizes < 1e-12 * largest_state
    return np.asarray(tiny & np.array(differences, bool))


def _without_dust(outputs: Array) -> Array:
    """A series that is negative only by the solver's own error is not negative."""
    finite = np.where(np.isfinite(outputs), outputs, 0.0)
    dusty = finite.min(axis=0) >= -1e-11 * finite.max(axis=0)
    return np.where(dusty & (finite < 0), 0.0, outputs)


def _inaccurate(solver: "Solver", gap: Array) -> list[Notice]:
    if gap.max(initial=0.0) <= PROMISED:
        return []
    message = (
        f"Two solves at different tolerances disagree on {solver.outputs[int(gap.argmax())]} by "
        f"{gap.max():.1g} of its size. The model magnifies tiny errors; do not rely on the curves."
    )
    return [Warn.inaccurate_solution(message)]


def _negative(solver: "Solver", outputs: Array) -> list[Notice]:
    if not solver.system.transfers:
        return []
    return [
        Warn.negative_state(
            f"{name} is negative at t = {solver.times[(column < 0).argmax()]:g}. "
            "Check its initial value, and that every flow out of it stops when it is empty.",
        )
        for name, column in zip(solver.outputs, outputs.T, strict=True)
        if name in solver.system.states and (column < 0).any()
    ]
