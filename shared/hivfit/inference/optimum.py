"""What holds at the best values: standard errors, criteria, curves and warnings."""

import math

import numpy as np

from hivfit.engine.curves import sliding_switches, survey_grid, undefined_outputs
from hivfit.engine.optimise import Score
from hivfit.engine.verified import solve_verified
from hivfit.inference.criteria import least_squares_criteria, likelihood_criteria
from hivfit.inference.derived import derived_estimates, r0_interval
from hivfit.inference.derived_bounds import outside_bounds
from hivfit.inference.diagnostics import autocorrelation_warnings
from hivfit.inference.estimation import Curves, Estimation, FittedNoise
from hivfit.inference.linearisation import Scatter
from hivfit.inference.noise import COUNTS
from hivfit.inference.problem import Problem
from hivfit.inference.search import Best
from hivfit.inference.uncertainty import estimates
from hivfit.models.evaluate import Array
from hivfit.schema import Notice, finite_list
from hivfit.warning_codes import Warn

_CURVE_POINTS = 101


def describe(best: Best) -> Estimation:
    local, problem, values = best.fit, best.fit.problem, best.fit.values
    curves, fitted, curve_warnings = trace(problem, values)
    found, estimated_curves, doubts = estimates(best)
    system, rows = problem.system, len(fitted)
    doubts += outside_bounds(
        system, system.values | dict(zip(system.estimated, values, strict=True))
    )
    n, exact = sample_size(problem), _is_exact(problem, fitted, local.fitted[:rows])
    plain = problem.noise.is_least_squares
    of_noise, used = 0 if plain else problem.noise.estimated, local.effective_parameters
    deviance = float(sum(local.score.costs[: len(problem.noise.groups)]))
    if plain or exact:
        criteria = least_squares_criteria(problem.data.sse(fitted), n, used, exact)
    else:
        criteria = likelihood_criteria(deviance, n, used + of_noise)
    warnings = best.warnings + doubts + curve_warnings
    warnings += [] if exact else autocorrelation_warnings(problem.data, local.residuals[:rows])
    if not len(values):
        message = 'No parameter has "estimate": true, so this only scores the given values.'
        warnings.append(Warn.nothing_estimated(message))
    return Estimation(
        system=problem.system,
        data=problem.data,
        parameters=found | derived_estimates(best),
        fitted=fitted,
        n=n,
        k=len(values) + of_noise,
        criteria=criteria,
        curves=curves,
        starts=best.starts,
        warnings=warnings,
        k_effective=used + of_noise if problem.system.priors else None,
        estimated_curves=estimated_curves,
        r0_interval=r0_interval(best),
        log_likelihood=None if plain or exact else -deviance / 2,
        noise=None if plain else _fitted_noise(problem, local.score, local.scatters),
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
    warnings = undefined_outputs(survey, solution.outputs) + sliding_switches(survey)
    return curves, fitted, solution.warnings + warnings
