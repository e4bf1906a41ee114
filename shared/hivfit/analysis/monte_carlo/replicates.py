"""Refits of a fit's own output with noise added."""

import numpy as np

from hivfit.analysis.monte_carlo.request import MonteCarloPlan
from hivfit.inference.replicates.loop import replicate
from hivfit.inference.replicates.sources import AddedNoise, Parametric
from hivfit.models.evaluate import Array


def refit_noisy(plan: MonteCarloPlan, level: float, numbers: range) -> Array:
    """The estimates of each replicate in `numbers`, one to a row; NaN for a refit that failed."""
    perturbation, seed = plan.request.perturbation, plan.request.seed
    truth = np.array([estimate.value for estimate in plan.truth.values()])
    fit = plan.fit.estimator.refitter(plan.fit, truth)
    if perturbation == "fit":
        refit = fit.under_own_noise(shared_step=True)
        return replicate(Parametric(fit.own_noise), refit, seed, numbers).estimates
    centre = fit.problem.targets if perturbation == "residuals" else fit.fitted
    if level == 0:
        # Without noise every replicate is the same refit.
        return np.repeat(fit.refit(centre[None, :]), len(numbers), axis=0)
    spread = np.full_like(fit.fitted, level) if perturbation == "absolute" else level * fit.fitted
    refit = fit.under_added_noise(spread)
    return replicate(AddedNoise(centre, spread), refit, seed, numbers).estimates
