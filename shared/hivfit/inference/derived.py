"""What follows from the estimates, with errors by the delta method: derived parameters and R0."""

import numpy as np
from scipy.special import stdtrit

from hivfit.dynamics.reproduction import next_generation
from hivfit.errors import AnalysisError
from hivfit.inference.derived_bounds import with_slopes
from hivfit.inference.estimation import Estimate
from hivfit.inference.linearisation import Flags, Linearisation
from hivfit.inference.search import Best
from hivfit.models.evaluate import Array
from hivfit.models.expression import symbols_in

# The share of each estimate by which it is moved to find the slope of R0.
_NUDGE = 1e-6


def derived_estimates(best: Best) -> dict[str, Estimate]:
    """The derived parameters that depend on an estimate."""
    fit = best.fit
    system, names = fit.problem.system, fit.problem.solver.varied
    nodes = {name: node for name, node in system.derived.items() if symbols_in([node]) & {*names}}
    if not nodes:
        return {}
    points = np.vstack([fit.values, best.rivals])
    values, slopes = with_slopes(list(nodes.values()), names, system.values, points)
    errors, reach, determined = _errors(best, values, slopes[0])
    held, found = {side.name: side.bound for side in fit.sides}, {}
    for j in np.flatnonzero(np.isfinite(values[0])):
        name, value = list(nodes)[j], values[0, j]
        has_error = np.isfinite(reach[j]) and name not in held
        bounds = system.derived_bounds.get(name, (-np.inf, np.inf))
        ends = np.array([value - reach[j], value + reach[j]])
        ends = np.clip(ends, *bounds) if bounds[0] <= value <= bounds[1] else ends
        found[name] = Estimate(
            value=held.get(name, value),
            estimated=False,
            se=errors[j] if has_error else None,
            interval=ends.tolist() if has_error else None,
            at_bound=name in held,
            determined=bool(determined[j]),
        )
    return found


def r0_interval(best: Best) -> list[float] | None:
    """None without an R0, or if it rests on no estimate or on one that is not determined."""
    fit = best.fit
    problem, values, axes = fit.problem, fit.values, fit.problem.coordinates
    if not len(values):
        return None
    try:
        method = next_generation(problem.system)
    except AnalysisError:
        return None
    nudges = _NUDGE * axes.slopes(values)
    nudges = np.where(values + nudges > axes.highest, -nudges, nudges)
    points = np.vstack([values, best.rivals, values + np.diag(nudges)])
    given = problem.system.values | dict(zip(problem.solver.varied, points.T, strict=True))
    r0, nudged = np.split(method.at(given, problem.plan.t0).r0, [-len(values)])
    changes = np.where(np.abs(nudged - r0[0]) <= 1e-13 * r0[0], 0.0, nudged - r0[0])
    _, [reach], _ = _errors(best, r0[:, None], (changes / nudges)[:, None])
    return [max(float(r0[0] - reach), 0.0), float(r0[0] + reach)] if np.isfinite(reach) else None


def _errors(best: Best, values: Array, slopes: Array) -> tuple[Array, Array, Flags]:
    """Each quantity's standard error, half its interval (NaN if none), and if it is determined.

    `values` has a row for the estimates and one for each rival; `slopes` one for each parameter.
    """
    fit = best.fit
    # One on a bound is taken as known, even where the slope is infinite.
    slopes = np.where(fit.at_bound[:, None] & ~np.isfinite(slopes), 0.0, slopes)
    is_smooth = np.isfinite(slopes).all(axis=0)
    slopes = np.where(is_smooth, slopes, 0.0)
    errors, freedom = fit.errors(fit.variances(slopes))
    with np.errstate(all="ignore"):
        reach = stdtrit(np.maximum(freedom, 1), 0.975) * errors
        allowed = np.fmax(0.1 * np.maximum(np.abs(values), np.abs(values[0])), 0.1 * errors)
        rivalled = (np.abs(values - values[0]) > allowed).any(axis=0)
    determined = ~fit.leaves_open(slopes) & ~rivalled
    usable = determined & is_smooth & _can_move(fit, slopes) & ~slopes[best.at_edge].any(axis=0)
    usable &= all(scatter.freedom > 0 for scatter in fit.scatters)
    return errors, np.where(usable, reach, np.nan), determined


def _can_move(fit: Linearisation, slopes: Array) -> Flags:
    """False for a quantity that bounds alone settle."""
    together = np.linalg.norm(fit.influence @ slopes, axis=0)
    # Along a derived bound the slopes cancel, but those of R0 only to within their own error.
    least = 10 * _NUDGE if fit.sides else 1e-12
    return np.asarray(together > least * np.linalg.norm(fit.influence, axis=0) @ np.abs(slopes))
