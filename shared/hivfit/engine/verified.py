"""Solutions that have been checked against a closer one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hivfit.engine.accuracy import CAREFUL, EXTREME, MODEST, PROMISED, ROUGH, STRICT, Accuracy
from hivfit.engine.failures import explain_failure
from hivfit.engine.outcomes import Solve
from hivfit.models.evaluate import Array
from hivfit.models.timetable import times_of
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

if TYPE_CHECKING:
    from hivfit.engine.solver import Solution, Solver

# Each may try this multiple of the steps of the solve that it checks. Sound models need less.
_CHECKS = (STRICT, 8), (EXTREME, 30)
_FEWEST_STEPS, _STEPS_BY_STATES = 50_000, 1_000_000
_MOST_VALUES = 1_000_000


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
    verified = _checked(solver, values, first)
    if all(one.code != Warn.negative_state.name for one in verified.warnings):
        verified.warnings.extend(_overdrawn(solver, values))
    return verified


def _overdrawn(solver: "Solver", values: Array) -> list[Notice]:
    """An event may take more people than there are, and an inflow hide that by the next time."""
    system = solver.system
    if not (system.events and system.transfers):
        return []
    given = system.values | dict(zip(solver.varied, values, strict=True))
    due = [times_of(event, given, solver.t0, solver.times[-1]) for event in system.events]
    times = np.union1d(solver.times, np.clip(np.concatenate(due), solver.t0, solver.times[-1]))
    if len(times) * len(system.observables) > _MOST_VALUES:
        return []
    survey = solver.surveying(times)
    solution = survey.solve(values, CAREFUL)
    is_solved = solution.outcome == Solve.DONE
    return _negative(survey, _without_dust(solution.outputs)) if is_solved else []


def _closest(
    solver: "Solver", values: Array, first: "Solution"
) -> tuple["Solution", Array | None, tuple[Accuracy, "Solution"] | None]:
    """The closest solution that is needed, its gap from the one before, and any that failed."""
    best, gap = first, None
    for accuracy, multiple in _CHECKS:
        closer = _within_budget(solver, values, accuracy, multiple * best.steps)
        if closer.outcome != Solve.DONE:
            return best, gap, (accuracy, closer)
        best, gap = closer, _gap(solver, best, closer)
        if gap.max(initial=0.0) <= PROMISED:
            break
    return best, gap, None


def _checked(solver: "Solver", values: Array, first: "Solution") -> Verified:
    best, gap, unfinished = _closest(solver, values, first)
    if gap is None:
        assert unfinished is not None
        best, gap = _looser_check(solver, values, first)
        # No step is short enough where a state leaves 0 at a kink. Nothing is lost by that if
        # another closer solve confirms every value, however small.
        broke = unfinished[1].outcome != Solve.TOO_MANY_STEPS
        if broke and best is not first and _all_agree(first, best):
            unfinished = None
    warnings = [_cut_short(*unfinished)] if unfinished else []
    outputs = _without_dust(best.outputs)
    return Verified(outputs, [*_inaccurate(solver, gap), *_negative(solver, outputs), *warnings])


def _within_budget(solver: "Solver", values: Array, accuracy: Accuracy, steps: int) -> "Solution":
    """A small model's steps are cheap, so it is allowed more."""
    budget = max(steps, _FEWEST_STEPS, _STEPS_BY_STATES / len(solver.system.states))
    return solver.solve(values, accuracy._replace(most_steps=min(budget, accuracy.most_steps)))


def _looser_check(solver: "Solver", values: Array, first: "Solution") -> tuple["Solution", Array]:
    """The closer of `first` and a solution that finishes, and how far apart they are."""
    closer = _within_budget(solver, values, MODEST, 4 * first.steps)
    if closer.outcome == Solve.DONE:
        return closer, _gap(solver, first, closer)
    rougher = solver.solve(values, ROUGH)
    solved = rougher.outcome == Solve.DONE
    return first, _gap(solver, rougher, first) if solved else np.ones(len(solver.outputs))


def _gap(solver: "Solver", rougher: "Solution", closer: "Solution") -> Array:
    gap = disagreement(rougher.outputs, closer.outputs)
    gap[is_rounding(solver, np.abs(closer.outputs).max(axis=0), np.abs(closer.state).max())] = 0.0
    return gap


def _all_agree(rougher: "Solution", closer: "Solution") -> bool:
    return np.allclose(rougher.outputs, closer.outputs, 100 * PROMISED, 0.0, equal_nan=True)


def _cut_short(accuracy: Accuracy, solution: "Solution") -> Notice:
    why = "ran out of steps" if solution.outcome == Solve.TOO_MANY_STEPS else "broke down"
    return Warn.check_cut_short(
        f"The checking solve at a tolerance of {accuracy.relative:g} {why} at "
        f"t = {solution.reached:.6g}, so the curves were checked at a looser one. Values many "
        "orders of magnitude below a series' largest may have few correct digits."
    )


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
    careful = None
    if reference is None:
        careful = solver.solve(values, CAREFUL)
        if careful.outcome != Solve.DONE:
            return ladder[0]
        reference = _without_dust(_closest(solver, values, careful)[0].outputs)
    for accuracy in ladder[:-1]:
        solution = careful if careful and accuracy == CAREFUL else solver.solve(values, accuracy)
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
