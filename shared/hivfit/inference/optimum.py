"""What holds at the best values: standard errors, criteria, curves and warnings."""

import math

import numpy as np

from hivfit.engine.curves import survey_grid, undefined_outputs
from hivfit.engine.optimise import Score
from hivfit.engine.verified import solve_verified
from hivfit.inference.criteria import least_squares_criteria, likelihood_criteria
from hivfit.inference.dates import origins
from hivfit.inference.degrees_of_freedom import freedoms
from hivfit.inference.diagnostics import autocorrelation_warnings
from hivfit.inference.estimation import Curves, Estimation, FittedNoise
from hivfit.inference.noise import COUNTS
from hivfit.inference.problem import Problem
from hivfit.inference.search import Best
from hivfit.inference.uncertainty import Linearisation, Scatter, estimates
from hivfit.models.evaluate import Array
from hivfit.schema import Notice, finite_list
from hivfit.warning_codes import Warn

_CURVE_POINTS = 101


def describe(problem: Problem, best: Best) -> Estimation:
    curves, fitted, curve_warnings = trace(problem, best.values)
    score = problem.score(best.values, best.accuracy)
    searched, jacobian = problem.linearise(best.values, best.accuracy)
    local = _linearisation(problem, best.values, score, fitted, jacobian)
    found, doubts = estimates(local, best.ambiguous)
    n, exact = sample_size(problem), _is_exact(problem, fitted, searched)
    plain = problem.noise.is_least_squares
    k = len(found) + (0 if plain else problem.noise.estimated)
    if plain or exact:
        criteria = least_squares_criteria(problem.data.sse(fitted), n, len(found), exact)
    else:
        criteria = likelihood_criteria(score.cost, n, k)
    warnings = best.warnings + doubts + curve_warnings
    warnings += [] if exact else autocorrelation_warnings(problem.data, local.residuals)
    if not found:
        message = 'No parameter has "estimate": true, so this only scores the given values.'
        warnings.append(Warn.nothing_estimated(message))
    return Estimation(
        system=problem.system,
        data=problem.data,
        parameters=found,
        fitted=fitted,
        n=n,
        k=k,
        criteria=criteria,
        curves=curves,
        starts=best.starts,
        warnings=warnings,
        log_likelihood=None if plain or exact else -score.cost / 2,
        noise=None if plain else _fitted_noise(problem, score, local.scatters),
    )


def _linearisation(
    problem: Problem, values: Array, score: Score, fitted: Array, jacobian: Array
) -> Linearisation:
    """Any likelihood as least squares, with the root of each row's information as its weight."""
    weight = np.sqrt(score.curvatures)
    residuals = -score.slopes / np.where(weight > 0, weight, np.inf)
    noise, jacobian, scatters = problem.noise, jacobian * weight[:, None], []
    for index, freedom in enumerate(freedoms(noise, jacobian)):
        rows = noise.group == index
        if noise.groups[index].estimates_sd:
            squares = score.cost if noise.is_least_squares else rows.sum()
            scatters.append(Scatter(rows, squares / freedom if freedom > 0 else 0.0, freedom))
        else:
            scatters.append(Scatter(rows, 1.0, math.inf))
    return Linearisation(
        names=problem.system.estimated,
        values=values,
        origins=origins(problem.system, values, problem.plan.t0),
        first_guess=problem.first_guess,
        axes=problem.coordinates,
        jacobian=jacobian,
        residuals=residuals,
        size=float(np.linalg.norm(weight * fitted)),
        scatters=scatters,
    )


def _is_exact(problem: Problem, fitted: Array, searched: Array) -> bool:
    """Whether an estimated sd is no more than the solver's error, which no criterion can rank."""
    data, noise = problem.data, problem.noise
    for index, group in enumerate(noise.groups):
        if group.estimates_sd:
            weight = noise.precision * (noise.group == index)
            misfit, gap, size = (
                np.linalg.norm(weight * values)
                for values in (data.residuals(fitted), searched - fitted, fitted)
            )
            if misfit <= min(10 * (gap + 1e-12 * size), 1e-6 * size):
                return True
    return False


def _fitted_noise(
    problem: Problem, score: Score, scatters: list[Scatter]
) -> dict[str, FittedNoise]:
    noise, found = problem.noise, {}
    spreads = score.spreads[noise.group] / noise.precision
    for index, name in enumerate(problem.data.names):
        rows = problem.data.output == index
        group, spread = noise.groups[noise.group[rows][0]], float(np.median(spreads[rows]))
        freedom = scatters[noise.group[rows][0]].freedom
        found[name] = FittedNoise(
            distribution=group.distribution,
            estimated=math.isnan(group.known),
            sd=None if group.distribution in COUNTS else spread,
            size=spread if group.distribution == "negative-binomial" else None,
            degrees_of_freedom=max(freedom, 0.0) if group.estimates_sd else None,
        )
    return found


def sample_size(problem: Problem) -> int:
    by_points = problem.plan.request.sample_size == "points"
    return len(problem.data.time if by_points else problem.solver.times)


def trace(problem: Problem, values: Array) -> tuple[Curves, Array, list[Notice]]:
    """One checked solve gives the curves and the model's value for each observation."""
    t0, times = problem.plan.t0, problem.solver.times
    grid = survey_grid(t0, times, _CURVE_POINTS)
    survey = problem.solver.surveying(grid)
    solution = solve_verified(survey, values)
    columns = [survey.outputs.index(name) for name in problem.data.names]
    fitted = problem.per_observation(solution.outputs[np.searchsorted(grid, times)][:, columns])
    drawn = np.searchsorted(grid, survey_grid(t0, times[-1:], _CURVE_POINTS))
    curves = Curves(
        time=grid[drawn].tolist(),
        values=dict(zip(survey.outputs, map(finite_list, solution.outputs[drawn].T), strict=True)),
    )
    return curves, fitted, solution.warnings + undefined_outputs(survey, solution.outputs)
