"""Refits of a fit's own output with noise added."""

import numpy as np

from hivfit.analysis.draws import standard_normal
from hivfit.analysis.fitting.noise import COUNTS
from hivfit.analysis.fitting.problem import Problem
from hivfit.analysis.fitting.request import FitPlan
from hivfit.analysis.fitting.sampling import OwnNoise, draw_data, error_allowed
from hivfit.engine.accuracy import REFINING, REFITTING, Accuracy
from hivfit.engine.optimise import POLISH, REFIT, Effort
from hivfit.engine.verified import solve_verified
from hivfit.models.evaluate import Array

_VALUES_AT_ONCE = 500_000
_SHORT_STEP = 0.25
# The share of the SSE that a parameter must account for if the usual tolerances are to find it.
_PLAIN_SHARE = 1e-5


def refit_noisy(
    plan: FitPlan, truth: Array, perturbation: str, level: float, seed: int, numbers: range
) -> Array:
    """The estimates of each replicate in `numbers`, one to a row; NaN for a refit that failed.

    Every level scales the same draws, so adding a level changes no other. The perturbation "fit"
    draws from the fit's noise model, and takes only the level 1.
    """
    problem = Problem(plan)
    reference = solve_verified(problem.solver, truth).outputs
    fitted = problem.per_observation(reference)
    centre = problem.targets if perturbation == "residuals" else fitted
    if level == 0:
        # Without noise every replicate is the same refit.
        accuracy = problem.accuracy(truth, REFINING, 1e-9, reference)
        only = problem.minimise(truth[None, :], accuracy, POLISH, centre[None, :])
        return np.repeat(only.converged(), len(numbers), axis=0)
    counts = np.array([group.distribution in COUNTS for group in problem.noise.groups])
    lowest = np.where(counts[problem.noise.group], 0.0, -np.inf)
    spread = np.full_like(fitted, level) if perturbation == "absolute" else level * fitted
    own = OwnNoise(problem, truth, reference) if perturbation == "fit" else None
    if own:
        accuracy, effort, gain = own.accuracy, REFIT, _gain(problem, truth, own.accuracy)
    else:
        accuracy, effort, gain = _settings(problem, truth, reference, spread)
    found, most = [], max(1, _VALUES_AT_ONCE // len(fitted))
    for first in numbers[::most]:
        stop = min(first + most, numbers.stop)
        if own:
            data = draw_data(problem.noise, own, seed, first, stop)
        else:
            data = centre + spread * standard_normal(seed, first, stop, len(fitted))
        starts = _first_steps(problem, truth, gain, data - fitted)
        found.append(
            problem.minimise(starts, accuracy, effort, np.maximum(data, lowest)).converged()
        )
    return np.concatenate(found)


def _settings(
    problem: Problem, truth: Array, reference: Array, spread: Array
) -> tuple[Accuracy, Effort, Array | None]:
    """How closely to solve and to search under noise of this size, and the `_gain`."""
    allowed = error_allowed(np.abs(spread).max(), problem.per_observation(reference))
    accuracy = problem.accuracy(truth, REFITTING, allowed, reference)
    gain = _gain(problem, truth, accuracy)
    if gain is None or (faint := _faintest_share(problem, gain, spread) / _PLAIN_SHARE) >= 1:
        return accuracy, REFIT, gain
    effort = REFIT._replace(tolerance=max(faint * REFIT.tolerance, 1e-15))
    return problem.accuracy(truth, REFITTING, faint * allowed, reference), effort, gain


def _gain(problem: Problem, truth: Array, accuracy: Accuracy) -> Array | None:
    """The matrix from residuals to the Gauss-Newton step, which at the truth all refits share."""
    if not problem.noise.is_least_squares or problem.plan.request.method == "nelder-mead":
        return None
    weights = problem.noise.precision
    jacobian = problem.linearise(truth, accuracy)[1] * problem.coordinates.slopes(truth)
    jacobian = np.nan_to_num(jacobian * weights[:, None])
    lengths = np.linalg.norm(jacobian, axis=0)
    # Scaled, or a parameter that only a small series shows would be cut off as having no effect.
    lengths[lengths <= 1e-11 * lengths.max()] = np.inf
    return np.asarray(np.linalg.pinv(jacobian / lengths, rtol=1e-6) * weights / lengths[:, None])


def _faintest_share(problem: Problem, gain: Array, spread: Array) -> float:
    """The least share of a replicate's SSE that one parameter's own scatter accounts for."""
    weights = problem.noise.precision
    with np.errstate(all="ignore"):
        gains = ((gain * spread) ** 2).sum(axis=1) / ((gain / weights) ** 2).sum(axis=1)
        shares = gains / ((weights * spread) ** 2).sum()
    return float(shares[np.isfinite(shares)].min(initial=1.0))


def _first_steps(problem: Problem, truth: Array, gain: Array | None, residuals: Array) -> Array:
    """Where refits begin: a step from the truth if it is short and stays inside the bounds."""
    if gain is None:
        return np.tile(truth, (len(residuals), 1))
    axes = problem.coordinates
    # Not by BLAS, whose rounding of one row depends on how many there are.
    steps = np.einsum("ri,pi->rp", residuals, np.ascontiguousarray(gain))
    points = axes.points(truth) + steps
    safe = (np.abs(steps) < _SHORT_STEP) & (points > axes.lower) & (points < axes.upper)
    return np.where(safe.all(axis=1)[:, None], axes.values(points), truth)
