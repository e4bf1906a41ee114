"""Every series of a model at the times asked for, with its peak."""

import numpy as np

from hivfit.analysis.simulation.request import SURVEY_POINTS, SimulationPlan
from hivfit.analysis.simulation.result import Peak, SimulatedSeries, SimulationResult
from hivfit.engine.curves import sliding_switches, survey_grid, undefined_outputs
from hivfit.engine.peaks import find_peaks
from hivfit.engine.solver import Solver
from hivfit.engine.verified import solve_verified
from hivfit.inference.derived_bounds import outside_bounds
from hivfit.models.build import build_system
from hivfit.models.check import idle_overrides, model_warnings
from hivfit.schema import finite, finite_list
from hivfit.warning_codes import Warn


def simulate(plan: SimulationPlan) -> SimulationResult:
    times = np.array(plan.request.times)
    grid = survey_grid(plan.t0, times, SURVEY_POINTS)
    solver = Solver(build_system(plan.model), (), plan.t0, grid[:1]).surveying(grid)
    solution = solve_verified(solver, np.empty(0))
    rows = solution.outputs[np.searchsorted(grid, times)]
    found = find_peaks(solver, solution.outputs)
    peaks = [
        Peak(time=float(time), value=float(value)) if np.isfinite(value) else None
        for time, value in zip(found.times, found.heights, strict=True)
    ]
    series = {
        name: SimulatedSeries(
            time=plan.request.times,
            value=finite_list(rows[:, index]),
            peak=peaks[index],
            final=finite(solution.outputs[-1, index]),
        )
        for index, name in enumerate(solver.outputs)
    }
    warnings = solution.warnings + undefined_outputs(solver, solution.outputs, times)
    warnings += idle_overrides(solver.system, plan.request.parameters)
    warnings += model_warnings(solver.system, plan.t0) + sliding_switches(solver)
    warnings += outside_bounds(solver.system, solver.system.values)
    if not found.resolved:
        message = (
            "The series change too often over this span to look at every rise, so a peak "
            "may be too low. The values at the times asked for are not affected."
        )
        warnings.append(Warn.peak_in_doubt(message))
    return SimulationResult(series=series, warnings=warnings)
