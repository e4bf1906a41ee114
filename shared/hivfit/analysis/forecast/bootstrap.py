"""A forecast's replicates from refits to new data."""

import numpy as np

from hivfit.analysis.forecast.projection import Projection
from hivfit.engine.accuracy import REFINING
from hivfit.engine.verified import quickest_accuracy
from hivfit.inference.replicates.loop import Refitter, replicate
from hivfit.inference.replicates.sources import Parametric, WithPriors, draw_around
from hivfit.models.evaluate import Array


def replicates(ahead: Projection, numbers: range) -> Array:
    """A table for each, with NaN where its refit or a solve failed.

    A replicate scales an estimated sd for its data and for its new observations alike. A model
    that is linear in its parameters so gets Student's exact intervals.
    """
    plan, estimates = ahead.source.plan, ahead.estimates
    fit = plan.estimator.refitter(plan, estimates)
    noise = Parametric(fit.own_noise, np.maximum(fit.own_noise.freedoms, 1.0), keep_scales=True)
    source, seed = WithPriors(noise, fit.own_noise), ahead.plan.request.seed
    values, scales = replicate(source, fit.under_own_noise(), seed, numbers)
    refitted = np.isfinite(values).all(axis=1)
    values[~refitted] = estimates
    tables = ahead.tables(
        [
            solver.solve_many(values, quickest_accuracy(solver, estimates, REFINING, 1e-8))
            for solver in ahead.solvers
        ]
    )
    curves = tables[..., ahead.observations]
    tables[..., ahead.observations] = _observe(ahead, fit, curves, scales, numbers)
    tables[~refitted] = np.nan
    return tables


def _observe(
    ahead: Projection, fit: Refitter, curves: Array, scales: Array, numbers: range
) -> Array:
    """New observations around `curves`, each with the noise of its series' latest row."""
    noise, latest = fit.problem.noise, [*map(fit.problem.data.latest, ahead.plan.observed)]
    defined = np.isfinite(curves)
    drawn = np.where(defined, curves, 0.0)
    for table, scale, number in zip(drawn, scales, numbers, strict=True):
        # Counts use up random numbers according to their means, so no stream can be shared.
        rng = np.random.default_rng([ahead.plan.request.seed, 2, number])
        for column, row in enumerate(latest):
            group = noise.group[row]
            spread = np.full(len(table), fit.own_noise.spreads[row] * scale[group])
            distribution = noise.groups[group].distribution
            with np.errstate(over="ignore", invalid="ignore"):
                table[:, column] = draw_around(rng, distribution, table[:, column], spread)
    return np.where(defined, drawn, np.nan)
