"""Refits of a fit's own output with noise added."""

import math

import numpy as np

from hivfit.analysis.monte_carlo.request import MonteCarloPlan
from hivfit.inference.linearisation import Linearisation, decompose
from hivfit.inference.replicates.loop import Refitter, replicate
from hivfit.inference.replicates.sources import AddedNoise, Parametric
from hivfit.models.build import build_system
from hivfit.models.evaluate import Array


def refit_noisy(plan: MonteCarloPlan, level: float, numbers: range) -> Array:
    """The estimates of each replicate in `numbers`, one to a row; NaN for a refit that failed."""
    perturbation, seed, fit = plan.request.perturbation, plan.request.seed, _refitter(plan)
    centre = fit.problem.targets if perturbation == "residuals" else fit.fitted
    if perturbation == "fit":
        refit = fit.under_own_noise(shared_step=True)
        found = replicate(Parametric(fit.own_noise), refit, seed, numbers).estimates
    elif level == 0:
        # Without noise every replicate is the same refit.
        found = np.repeat(fit.refit(centre[None, :]), len(numbers), axis=0)
    else:
        spread = level * _unit_noise(plan, fit)
        source = AddedNoise(centre, spread)
        found = replicate(source, fit.under_added_noise(spread), seed, numbers).estimates
    return found[:, : len(plan.truth)]


def errors_without_priors(plan: MonteCarloPlan) -> Array:
    """To first order, each estimate's mean absolute error at noise level 1 if it had only the data.

    It is infinite for one that they do not determine, and 0 for one that the priors hardly help.
    """
    fit = _refitter(plan)
    local = Linearisation(fit.problem, fit.truth, fit.own_noise.careful)
    rows = len(fit.fitted)
    open_, influence = decompose(local.jacobian[:rows], local.felt & ~local.at_bound)
    if plan.request.perturbation == "fit":
        groups = local.scatters[: len(local.freedoms)]
        noise = np.sqrt([one.variance for one in groups])[fit.problem.noise.group]
    else:
        noise = local.weights[:rows] * _unit_noise(plan, fit)
    errors, helped = (
        math.sqrt(2 / math.pi) * np.linalg.norm(one * noise[:, None], axis=0)
        for one in (influence, local.influence[:rows])
    )
    errors[helped > 0.99 * errors] = 0.0
    return np.where(open_, np.inf, errors)[: len(plan.truth)]


def _refitter(plan: MonteCarloPlan) -> Refitter:
    values = {name: one.value for name, one in plan.truth.items()}
    return plan.fit.estimator.refitter(plan.fit, build_system(plan.fit.model).vector(values))


def _unit_noise(plan: MonteCarloPlan, fit: Refitter) -> Array:
    return np.ones_like(fit.fitted) if plan.request.perturbation == "absolute" else fit.fitted
