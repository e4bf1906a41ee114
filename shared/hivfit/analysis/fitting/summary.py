"""From the best values to the fit's result."""

import numpy as np

from hivfit.analysis.fitting.criteria import Criteria, least_squares_criteria
from hivfit.analysis.fitting.problem import Problem
from hivfit.analysis.fitting.result import Curves, Estimate, FitResult, FittedSeries, StartsSummary
from hivfit.analysis.fitting.search import Best
from hivfit.analysis.fitting.uncertainty import Linearisation, estimates
from hivfit.analysis.reproduction import reproduction_number
from hivfit.analysis.simulation import survey_grid, undefined_outputs
from hivfit.engine.verified import solve_verified
from hivfit.errors import AnalysisError
from hivfit.models.evaluate import Array, evaluate
from hivfit.schema import Notice, finite_list

_CURVE_POINTS = 101


def summarise(problem: Problem, best: Best) -> FitResult:
    system, data = problem.system, problem.data
    curves, fitted, curve_warnings = trace(problem, best.values)
    root_weight = np.sqrt(data.weight)
    residuals = root_weight * (data.value - fitted)
    sse, size = float(residuals @ residuals), float(np.linalg.norm(root_weight * fitted))
    if not np.isfinite(sse):
        raise AnalysisError("undefined_observable", "At the best values the SSE is not finite.")
    searched, jacobian = problem.linearise(best.values, best.accuracy)
    solver_error = float(np.linalg.norm(root_weight * (searched - fitted))) + 1e-12 * size
    local = Linearisation(
        system.estimated,
        best.values,
        problem.first_guess,
        problem.coordinates,
        jacobian,
        residuals,
        size,
    )
    found, doubts = estimates(local, best.ambiguous)
    exact = sse**0.5 <= 10 * solver_error
    criteria = least_squares_criteria(sse, sample_size(problem), len(found), exact)
    warnings = best.warnings + doubts + curve_warnings
    if not found:
        message = 'No parameter has "estimate": true, so this only scores the given values.'
        warnings.append(Notice(code="nothing_estimated", message=message))
    return assemble(problem, found, fitted, curves, criteria, best.starts, warnings)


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
    plan, system, data = problem.plan, problem.system, problem.data
    values = system.values | {name: estimate.value for name, estimate in found.items()}
    values |= zip(system.derived, evaluate(list(system.derived.values()), values), strict=True)
    if undefined := [name for name, value in values.items() if not np.isfinite(value)]:
        detail = f"At the estimates, {', '.join(undefined)} is undefined; check its expression."
        raise AnalysisError("undefined_parameter", detail)
    r0, r0_warnings = reproduction_number(system, values, plan.t0)
    residuals = np.sqrt(data.weight) * (data.value - fitted)
    return FitResult(
        model=system.name,
        parameters={
            name: found.get(name) or Estimate(value=values[name], estimated=False)
            for name in plan.model.parameters
        },
        sse=float(residuals @ residuals),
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
            residual=(data.value - fitted)[rows].tolist(),
        )
    return series
