"""Refits by the optimiser, which begin at the truth or one step from it."""

import math
from functools import partial

import numpy as np

from hivfit.engine.accuracy import REFINING, REFITTING, Accuracy
from hivfit.engine.optimise import POLISH, REFIT, Effort
from hivfit.inference.noise import COUNTS
from hivfit.inference.problem import Problem
from hivfit.inference.replicates.loop import Refit, Refitter
from hivfit.inference.replicates.sources import error_allowed
from hivfit.models.evaluate import Array

_SHORT_STEP = 0.25
# The share of the SSE that a parameter must account for if the usual tolerances are to find it.
_PLAIN_SHARE = 1e-5


class OptimiserRefitter(Refitter):
    def refit(self, data: Array) -> Array:
        accuracy = self.problem.accuracy(self.truth, REFINING, 1e-9, self.reference)
        starts = np.tile(self.truth, (len(data), 1))
        effort = POLISH._replace(most_steps=math.inf)
        return self.problem.minimise(starts, accuracy, effort, data).converged()

    def under_added_noise(self, spread: Array) -> Refit:
        return partial(self._descend, *_settings(self.problem, self.truth, self.reference, spread))

    def under_own_noise(self, shared_step: bool = False) -> Refit:
        accuracy = self.own_noise.accuracy
        gain = _gain(self.problem, self.truth, accuracy) if shared_step else None
        return partial(self._descend, accuracy, REFIT, gain)

    def _descend(
        self, accuracy: Accuracy, effort: Effort, gain: Array | None, data: Array
    ) -> Array:
        problem, noise = self.problem, self.problem.noise
        starts = _first_steps(problem, self.truth, gain, data[:, : len(self.fitted)] - self.fitted)
        if not len(self.truth):
            return starts
        kinds = np.array([group.distribution for group in noise.groups])[noise.group]
        lowest, highest = np.full((2, data.shape[1]), [[-np.inf], [np.inf]])
        lowest[np.flatnonzero(np.isin(kinds, COUNTS))] = 0.0
        highest[np.flatnonzero(kinds == "binomial")] = 1.0
        possible = np.clip(data, lowest, highest)
        return problem.minimise(starts, accuracy, effort, possible).converged()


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
    if not problem.minimises_sse or problem.plan.request.method == "nelder-mead":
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
