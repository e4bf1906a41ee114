"""From the best values to the fit's result."""

import math
from typing import Any

import numpy as np

from hivfit.analysis.fitting.autocorrelation import autocorrelation_warnings
from hivfit.analysis.fitting.criteria import Criteria, least_squares_criteria, likelihood_criteria
from hivfit.analysis.fitting.dates import origins
from hivfit.analysis.fitting.freedom import freedoms
from hivfit.analysis.fitting.noise import COUNTS
from hivfit.analysis.fitting.observations import Observations
from hivfit.analysis.fitting.problem import Problem
from hivfit.analysis.fitting.result import (
    Curves,
    Estimate,
    FitResult,
    FittedNoise,
    FittedSeries,
    StartsSummary,
)
from hivfit.analysis.fitting.search import Best
from hivfit.analysis.fitting.uncertainty import Linearisation, Scatter, estimates
from hivfit.analysis.reproduction import reproduction_number
from hivfit.analysis.simulation import survey_grid, undefined_outputs
from hivfit.engine.optimise import Score
from hivfit.engine.verified import solve_verified
from hivfit.errors import AnalysisError
from hivfit.models.evaluate import Array, evaluate
from hivfit.schema import Notice, finite_list

_CURVE_POINTS = 101


def summarise(problem: Problem, best: Best) -> FitResult:
    curves, fitted, curve_warnings = trace(problem, best.values)
    score = problem.score(best.values, best.accuracy)
    searched, jacobian = problem.linearise(best.values, best.accuracy)
    local = _linearisation(problem, best.values, score, fitted, jacobian)
    found, doubts = estimates(local, best.ambiguous)
    n, exact = sample_size(problem), _is_exact(problem, fitted, searched)
    likelihood: dict[str, Any] = {}
    if problem.noise.is_least_squares or exact:
        criteria = least_squares_criteria(_sse(problem, fitted), n, len(found), exact)
    else:
        criteria = likelihood_criteria(score.cost, n, len(found) + problem.noise.estimated)
    if not problem.noise.is_least_squares:
        likelihood = {
            "k": len(found) + problem.noise.estimated,
            "log_likelihood": None if exact else -score.cost / 2,
            "noise": _fitted_noise(problem, score, local.scatters),
        }
    warnings = best.warnings + doubts + curve_warnings
    warnings += [] if exact else autocorrelation_warnings(problem.data, local.residuals)
    if not found:
        message = 'No parameter has "estimate": true, so this only scores the given values.'
        warnings.append(Notice(code="nothing_estimated", message=message))
    result = assemble(problem, found, fitted, curves, criteria, best.starts, warnings)
    return result.model_copy(update=likelihood)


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
                for values in (_residuals(data, fitted), searched - fitted, fitted)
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


def _residuals(data: Observations, fitted: Array) -> Array:
    return np.where(data.below, np.minimum(data.value - fitted, 0.0), data.value - fitted)


def _sse(problem: Problem, fitted: Array) -> float:
    sse = float(problem.data.weight @ _residuals(problem.data, fitted) ** 2)
    if not math.isfinite(sse):
        raise AnalysisError("undefined_observable", "At the estimates the SSE is not finite.")
    return sse


def sample_size(problem: Problem) -> int:
    by_points = problem.plan.request.sample_size == "points"
    return len(problem.data.time if by_points else problem.solver.times)


def assemble(
    problem: Problem,
    found: dict[str, Estimate],
    fitted: Array,
    curves: Curves,
    criteria: Criteria,
    starts: StartsSummary,
    warnings: list[Notice],
) -> FitResult:
    """Add what follows from the estimates by any method: fixed parameters, R0 and residuals."""
    plan, system = problem.plan, problem.system
    values = system.values | {name: estimate.value for name, estimate in found.items()}
    values |= zip(system.derived, evaluate(list(system.derived.values()), values), strict=True)
    if undefined := [name for name, value in values.items() if not np.isfinite(value)]:
        detail = f"At the estimates, {', '.join(undefined)} is undefined; check its expression."
        raise AnalysisError("undefined_parameter", detail)
    r0, r0_warnings = reproduction_number(system, values, plan.t0)
    return FitResult(
        model=system.name,
        parameters={
            name: found.get(name) or Estimate(value=values[name], estimated=False)
            for name in plan.model.parameters
        },
        sse=_sse(problem, fitted),
        n=sample_size(problem),
        k=len(found),
        aic=criteria.aic,
        aicc=criteria.aicc,
        bic=criteria.bic,
        r0=r0,
        series=_beside_data(problem, fitted),
        curves=curves,
        starts=starts,
        warnings=plan.warnings + warnings + criteria.warnings + r0_warnings,
    )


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


def _beside_data(problem: Problem, fitted: Array) -> dict[str, FittedSeries]:
    data, series = problem.data, {}
    for index, name in enumerate(data.names):
        rows = data.output == index
        series[name] = FittedSeries(
            series=problem.plan.observe[name],
            time=data.time[rows].tolist(),
            observed=data.value[rows].tolist(),
            fitted=fitted[rows].tolist(),
            residual=_residuals(data, fitted)[rows].tolist(),
            below=data.below[rows].tolist() if data.below[rows].any() else None,
        )
    return series
