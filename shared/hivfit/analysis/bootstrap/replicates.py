"""Bootstrap replicates: new data around a fit, and the estimates and R0 that they give."""

import numpy as np

from hivfit.analysis.bootstrap.request import BootstrapPlan
from hivfit.dynamics.reproduction import NextGeneration
from hivfit.inference.problem import Problem
from hivfit.inference.replicates.loop import Refitter, replicate
from hivfit.inference.replicates.sources import Parametric, ResampledResiduals, WithPriors
from hivfit.models.build import build_system
from hivfit.models.evaluate import Array

_R0_AT_ONCE = 256


def estimates_and_r0(plan: BootstrapPlan, numbers: range) -> Array:
    """A row for each replicate: its estimates, and then R0. NaN where the refit failed."""
    values = {name: one.value for name, one in plan.estimates.items()}
    truth = build_system(plan.fit.model).vector(values)
    fit = plan.fit.estimator.refitter(plan.fit, truth)
    refits = resample(fit, plan.block_length, plan.request.seed, numbers)
    r0 = np.zeros(len(refits)) if plan.r0 is None else _reproduction_numbers(fit.problem, refits)
    return np.column_stack([refits[:, : len(values)], r0])


def resample(fit: Refitter, block_length: int | None, seed: int, numbers: range) -> Array:
    """Estimates from data drawn from the noise model or, given a block length, the residuals."""
    noise = fit.own_noise
    source = (
        ResampledResiduals(noise, fit.problem.data, block_length)
        if block_length
        else Parametric(noise, noise.freedoms)
    )
    return replicate(WithPriors(source, noise), fit.under_own_noise(), seed, numbers).estimates


def _reproduction_numbers(problem: Problem, refits: Array) -> Array:
    """R0 for each row; NaN where it is undefined or the refit failed."""
    system, r0 = problem.system, np.full(len(refits), np.nan)
    generation, kept = NextGeneration(system), np.flatnonzero(np.isfinite(refits).all(axis=1))
    for first in range(0, len(kept), _R0_AT_ONCE):
        rows = kept[first : first + _R0_AT_ONCE]
        varied = dict(zip(system.estimated, refits[rows].T, strict=True))
        r0[rows] = generation.at({**system.values, **varied}, problem.plan.t0).r0
    return r0
