"""From what an estimator found to the fit's result."""

import numpy as np

from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.fit.result import FitResult, FittedSeries
from hivfit.dynamics.reproduction import reproduction_number
from hivfit.errors import AnalysisError
from hivfit.inference.estimation import Estimate, Estimation
from hivfit.models.evaluate import evaluate


def summarise(plan: FitPlan, found: Estimation) -> FitResult:
    """Add what follows from the estimates by any method: fixed parameters, R0 and residuals."""
    system, criteria = found.system, found.criteria
    values = system.values | {name: one.value for name, one in found.parameters.items()}
    for name, knots in system.curves.items():
        heights = np.array(found.estimated_curves[name].value)
        values |= zip(knots.names, np.log(heights) if knots.logarithmic else heights, strict=True)
    values |= zip(system.derived, evaluate(list(system.derived.values()), values), strict=True)
    if undefined := [name for name, value in values.items() if not np.isfinite(value)]:
        detail = f"At the estimates, {', '.join(undefined)} is undefined; check its expression."
        raise AnalysisError("undefined_parameter", detail)
    r0, r0_warnings = reproduction_number(system, values, plan.t0)
    warnings = plan.warnings + found.warnings + criteria.warnings + r0_warnings
    return FitResult(
        model=system.name,
        parameters={
            name: found.parameters.get(name) or Estimate(value=values[name], estimated=False)
            for name in plan.model.parameters
        },
        estimated_curves=found.estimated_curves,
        sse=found.data.sse(found.fitted),
        n=found.n,
        k=found.k,
        k_effective=found.k_effective,
        log_likelihood=found.log_likelihood,
        noise=found.noise,
        aic=criteria.aic,
        aicc=criteria.aicc,
        bic=criteria.bic,
        r0=r0,
        r0_interval=None if r0 is None else found.r0_interval,
        series=_beside_data(plan, found),
        curves=found.curves,
        calendar=plan.model.calendar,
        starts=found.starts,
        integral=found.integral,
        warnings=warnings + found.start_warnings,
    )


def _beside_data(plan: FitPlan, found: Estimation) -> dict[str, FittedSeries]:
    data, series = found.data, {}
    residuals = data.residuals(found.fitted)
    for index, name in enumerate(data.names):
        rows = data.output == index
        series[name] = FittedSeries(
            series=plan.observe[name],
            time=data.time[rows].tolist(),
            observed=data.value[rows].tolist(),
            fitted=found.fitted[rows].tolist(),
            residual=residuals[rows].tolist(),
            below=data.below[rows].tolist() if data.below[rows].any() else None,
            above=data.above[rows].tolist() if data.above[rows].any() else None,
        )
    return series
