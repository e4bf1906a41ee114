"""From the refits to each parameter's average relative error (ARE), and its verdict."""

from dataclasses import replace
from itertools import compress

import numpy as np

from hivfit.analysis.monte_carlo.replicates import errors_without_priors
from hivfit.analysis.monte_carlo.request import MonteCarloPlan, MonteCarloSettings
from hivfit.analysis.monte_carlo.result import MonteCarloResult, NoiseLevel
from hivfit.inference.dates import fitted_system, origins
from hivfit.inference.estimation import Estimate
from hivfit.inference.replicates.loop import on_bounds
from hivfit.models.evaluate import Array
from hivfit.models.system import Constant
from hivfit.schema import Notice, finite
from hivfit.warning_codes import Warn

# ARE, in percent, that counts as zero when there is no noise.
_NOISELESS = 0.01
# Past this share of refits lost or stopped by a bound, the rest no longer speak for all.
_TOLERATED = 0.05


def summarise(plan: MonteCarloPlan, refits: Array) -> MonteCarloResult:
    """`refits` is by noise level, replicate and parameter."""
    request, system = plan.request, fitted_system(plan.fit)
    parameters = [system.parameters[name] for name in plan.truth]
    if not plan.fit.estimator.keeps_bounds:
        # No bound stops its refits, so none can keep an ARE low.
        parameters = [Constant(one.value) for one in parameters]
    true = np.array([one.value for one in plan.truth.values()])
    zeros = origins(system, true, plan.fit.t0, plan.truth)
    levels, warnings = [], _standing_warnings(plan.truth, zeros)
    warnings += _percentages_mistaken(request)
    unaided = errors_without_priors(plan) if system.priors else np.zeros(len(true))
    for level, values in zip(request.noise_levels, refits, strict=True):
        limit = 100 * level * plan.share if level else _NOISELESS
        row, doubts = _judge(level, limit, values, plan.truth, zeros, parameters)
        with np.errstate(all="ignore"):
            too_high = np.isinf(unaided) | (100 * level * unaided > limit * np.abs(true - zeros))
        if held := [name for name in compress(plan.truth, too_high) if row.identifiable[name]]:
            verdicts = row.identifiable | dict.fromkeys(held, False)
            row = row.model_copy(update={"identifiable": verdicts})
            message = (
                f"At noise level {level:g}, a prior keeps the ARE of {', '.join(held)} low. With "
                f"the data alone it would be over {limit:g}%, so it is not identifiable."
            )
            doubts.append(Warn.are_held_by_prior(message))
        levels.append(row)
        warnings += doubts
    return MonteCarloResult(fit=request.fit, model=system.name, levels=levels, warnings=warnings)


def _percentages_mistaken(settings: MonteCarloSettings) -> list[Notice]:
    level = max(settings.noise_levels)
    if level < 1 or settings.perturbation not in ("relative", "residuals"):
        return []
    message = f"Noise level {level:g} is {100 * level:g}%. For {level:g}%, write {level / 100:g}."
    return [Warn.large_noise(message)]


def _standing_warnings(truth: dict[str, Estimate], zeros: Array) -> list[Notice]:
    reasons = {
        Warn.undetermined: (
            [name for name, estimate in truth.items() if not estimate.determined],
            "the data leave it open, and refits that start at the truth have no cause to move",
        ),
        Warn.at_bound: (
            [name for name, estimate in truth.items() if estimate.at_bound],
            "it is a bound that holds it in place",
        ),
        Warn.zero_truth: (
            [name for name, zero in zip(truth, zeros, strict=True) if truth[name].value == zero],
            "an error relative to a true value of 0 is undefined",
        ),
    }
    warnings = [
        code(f"Not identifiable whatever the ARE: {', '.join(names)}; {why}.")
        for code, (names, why) in reasons.items()
        if names
    ]
    if dates := [name for name, zero in zip(truth, zeros, strict=True) if zero]:
        message = (
            f"The ARE of a date ({', '.join(dates)}) is a share of its time since the start, "
            f"{zeros[zeros != 0][0]:g}, so that it does not depend on the calendar."
        )
        warnings.append(Warn.are_of_date(message))
    return warnings


def _judge(
    level: float,
    limit: float,
    refits: Array,
    truth: dict[str, Estimate],
    zeros: Array,
    parameters: list[Constant],
) -> tuple[NoiseLevel, list[Notice]]:
    names, true = np.array(list(truth)), np.array([one.value for one in truth.values()])
    kept = refits[np.isfinite(refits).all(axis=1)]
    count, failed = np.float64(len(kept)), len(refits) - len(kept)
    stopped = np.column_stack(
        [
            np.logical_or(*on_bounds(draws, replace(parameter, value=value)))
            for draws, parameter, value in zip(kept.T, parameters, true, strict=True)
        ]
    )
    with np.errstate(all="ignore"):
        errors = 100 * np.abs(kept - true) / np.abs(true - zeros)
        are = errors.sum(axis=0) / count
        spread = np.sqrt(((errors - are) ** 2).sum(axis=0) / (count - 1) / count)
    eligible = np.array([bool(one.determined) and not one.at_bound for one in truth.values()])
    cramped = eligible & (stopped.sum(axis=0) > _TOLERATED * count)
    eligible &= ~cramped & (failed <= _TOLERATED * len(refits))
    borderline = eligible & (np.abs(are - limit) < 2 * spread)
    at, warnings = f"At noise level {level:g}", []
    if failed:
        message = f"{at}, {failed} of {len(refits)} refits failed; the ARE may be too low."
        warnings.append(Warn.failed_refits(message))
    if cramped.any():
        message = (
            f"{at}, over {_TOLERATED:.0%} of the refits ended on a bound of "
            f"{', '.join(names[cramped])}, so that ARE is too low to judge by. Widen the bounds."
        )
        warnings.append(Warn.refits_at_bound(message))
    if borderline.any():
        message = (
            f"{at}, the ARE of {', '.join(names[borderline])} is within Monte Carlo error of "
            f"{limit:g}%, so the verdict could change with the seed. Use more replicates."
        )
        warnings.append(Warn.borderline(message))
    row = NoiseLevel(
        noise_level=level,
        replicates=len(refits),
        failed=failed,
        threshold=limit,
        are=dict(zip(truth, map(finite, are), strict=True)),
        are_se=dict(zip(truth, map(finite, spread), strict=True)),
        identifiable=dict(zip(truth, (eligible & (are <= limit)).tolist(), strict=True)),
    )
    return row, warnings
