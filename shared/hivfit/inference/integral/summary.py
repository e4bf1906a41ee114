"""What an integral fit finds, and what integral matching adds to a fit that starts from it."""

from dataclasses import replace

import numpy as np

from hivfit.errors import AnalysisError
from hivfit.inference.criteria import least_squares_criteria
from hivfit.inference.derived_bounds import outside_bounds
from hivfit.inference.estimation import Estimate, Estimation, IntegralMatch, StartsSummary
from hivfit.inference.integral.diagnostics import TOLERATED, distance_doubts, match_doubts
from hivfit.inference.integral.matching import CheckedMatch, checked_match
from hivfit.inference.integral.restored import least_squares_step, own_start, restored_problem
from hivfit.inference.integral.setup import Setup, set_up
from hivfit.inference.optimum import sample_size, trace
from hivfit.inference.settings import Specification
from hivfit.models.evaluate import Array
from hivfit.warning_codes import Warn

_NO_STARTS = StartsSummary(
    total=0, converged=0, iteration_limit=0, failed=0, at_best=0, objective="sse", costs=[]
)
# The checked solution is good to about this share of its size, so a smaller misfit is none.
_EXACT = 1e-11


def integral_fit(plan: Specification) -> Estimation:
    setup = set_up(plan)
    checked = checked_match(setup)
    found, data, names = checked.match, setup.data, setup.system.estimated
    doubts = match_doubts(setup, checked)
    problem = restored_problem(plan, setup, found)
    doubts += outside_bounds(problem.system, problem.system.values)
    try:
        curves, fitted, curve_warnings = trace(problem, problem.first_guess)
        sse = float(data.weight @ (data.value - fitted) ** 2)
        if not np.isfinite(sse):
            raise AnalysisError("undefined_observable", "The SSE is not finite.")
        doubts += distance_doubts(setup, found, least_squares_step(problem, setup, fitted))
    except AnalysisError as error:
        shown = ", ".join(f"{n} = {value:g}" for n, value in zip(names, found.values, strict=True))
        causes = " ".join([error.detail, *(doubt.message for doubt in doubts)])
        detail = f"The model cannot be solved at the integral estimates ({shown}). {causes}"
        raise AnalysisError(error.code, detail) from None
    estimates = {
        name: Estimate(value=value, estimated=bool(free), determined=not open_ if free else None)
        for name, value, free, open_ in zip(
            names, found.values, setup.allowed.open, found.undetermined, strict=True
        )
    }
    k, exact = setup.allowed.directions.shape[1], sse <= _EXACT**2 * (data.weight @ fitted**2)
    criteria = least_squares_criteria(sse, sample_size(problem), k, bool(exact))
    return Estimation(
        system=problem.system,
        data=data,
        parameters=estimates,
        fitted=fitted,
        n=sample_size(problem),
        k=k,
        criteria=criteria,
        curves=curves,
        starts=_NO_STARTS,
        warnings=doubts + curve_warnings,
        integral=_report(setup, checked),
    )


def integral_start(plan: Specification) -> Array:
    """The integral estimates, moved inside their bounds."""
    setup = set_up(plan)
    own = [setup.system.parameters[name] for name in setup.system.estimated]
    values = checked_match(setup).match.values
    return np.clip(values, [one.lower for one in own], [one.upper for one in own])


def with_integral_start(plan: Specification, found: Estimation) -> Estimation:
    """What an optimiser found, with the integral estimate from which it started."""
    setup = set_up(plan)
    checked = checked_match(setup)
    warnings = []
    if doubts := match_doubts(setup, checked):
        message = "Of the start under integral, not of the fit: "
        message += " ".join(doubt.message for doubt in doubts)
        warnings.append(Warn.doubtful_integral_start(message))
    values = np.array([found.parameters[name].value for name in setup.system.estimated])
    own = own_start(setup, values)
    apart = [
        f"{name} = {own[name]:.6g} against {path[0]:.6g}"
        for name, path in checked.match.states.items()
        if abs(own[name] - path[0]) > TOLERATED * max(abs(path[0]), 1e-3 * np.abs(path).max())
    ]
    if apart:
        message = (
            "The fit uses the model's initial values, and they differ from those restored from the "
            f"data: {'; '.join(apart[:12])}. Set them in initial, or estimate them."
        )
        warnings.append(Warn.initial_differs(message))
    return replace(found, integral=_report(setup, checked), start_warnings=warnings)


def _report(setup: Setup, checked: CheckedMatch) -> IntegralMatch:
    found, names = checked.match, setup.system.estimated
    errors = np.abs(found.values - checked.check.values).tolist()
    return IntegralMatch(
        quadrature=setup.settings.quadrature,
        estimates=dict(zip(names, found.values.tolist(), strict=True)),
        quadrature_error={
            name: None if open_ else error
            for name, error, open_ in zip(names, errors, found.undetermined, strict=True)
        },
        time=setup.time.tolist(),
        states={
            name: found.states[name].tolist() if name in found.states else None
            for name in setup.system.states
        },
    )
