"""Searches that end where the model stops having a solution, as it does before a blow-up."""

import numpy as np

from hivfit.engine.accuracy import CAREFUL, QUICK
from hivfit.engine.verified import solve_verified
from hivfit.errors import AnalysisError
from hivfit.inference.linearisation import Flags, Linearisation
from hivfit.inference.problem import Problem
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

# In search coordinates, so about shares of a value.
_RETREATS = 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1
_SLIGHT, _PROBE = 1e-5, 3e-5


def at_edge(fit: Linearisation) -> Flags:
    """The parameters that the data would move to where there is no solution."""
    problem, values = fit.problem, fit.values
    axes, none = problem.coordinates, np.zeros(len(values), bool)
    step, pull = fit.influence.T @ fit.residuals, (fit.jacobian.T @ fit.residuals) * ~fit.at_bound
    slight = 1e-3 * np.linalg.norm(fit.residuals)
    is_level = (np.abs(pull) <= slight * np.linalg.norm(fit.jacobian, axis=0)).all()
    if is_level or np.linalg.norm(fit.jacobian @ step) <= slight:
        return none

    def unsolvable(directions: Array) -> Flags:
        probes = axes.values(axes.points(values) + _PROBE * directions)
        outputs = problem.solver.solve_many(probes, CAREFUL).transpose(1, 2, 0)
        return np.asarray(~np.isfinite(problem.per_observation(outputs)).all(axis=0))

    downhill = np.sign(pull)
    step /= axes.slopes(values)
    if not unsolvable(np.array([downhill, step / np.abs(step).max()])).any():
        return none
    alone = unsolvable(np.diag(downhill))
    return alone if alone.any() else np.asarray(downhill != 0)


def retreat(problem: Problem, values: Array) -> Array | None:
    """The nearest point on the way back whose solution can be checked; None if there is none."""
    axes, fallback, uphill = problem.coordinates, None, _way_back(problem, values)
    survey = problem.solver.surveying(problem.solver.times)
    for distance in _RETREATS if uphill.any() else ():
        point = axes.values(axes.points(values) + distance * uphill / np.abs(uphill).max())
        try:
            doubts = {one.code for one in solve_verified(survey, point).warnings}
            problem.score(point, CAREFUL)
        except AnalysisError:
            continue
        if not doubts & {Warn.inaccurate_solution.name, Warn.check_cut_short.name}:
            return point
        fallback = point if fallback is None or distance <= _SLIGHT else fallback
        if distance >= _SLIGHT:
            break
    return fallback


def _way_back(problem: Problem, values: Array) -> Array:
    """The search came downhill to the edge. Where no slope can be had, it came from the guess."""
    axes = problem.coordinates
    try:
        slopes = problem.score(values, QUICK).slopes @ problem.linearise(values, QUICK)[1]
    except AnalysisError:
        return axes.points(problem.first_guess) - axes.points(values)
    is_free = (values > axes.lowest) & (values < axes.highest)
    return np.asarray(np.nan_to_num(slopes) * axes.slopes(values) * is_free)


def edge_warnings(problem: Problem, flags: Flags) -> list[Notice]:
    names = dict.fromkeys(map(problem.system.label, np.array(problem.system.estimated)[flags]))
    message = (
        f"The data would move {', '.join(names)} further, but there the model has no solution, as "
        "after a blow-up. The estimates are the best that could be checked, not an optimum. Look "
        "for a state that grows without bound or a rate that becomes undefined."
    )
    return [Warn.edge_of_solvable(message)] if names else []
