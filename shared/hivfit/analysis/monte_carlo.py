"""Practical identifiability: refit noisy copies of a fit and measure the average relative error."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from hivfit.analysis.fit import Fit, FitPlan, FitResult
from hivfit.analysis.fitting.dates import origins
from hivfit.analysis.fitting.result import Estimate
from hivfit.analysis.fitting.workload import refits_per_chunk
from hivfit.analysis.intervals.percentiles import on_bounds
from hivfit.analysis.protocol import (
    Analysis,
    Chunk,
    Lookup,
    Output,
    Part,
    Plan,
    chunk_outputs,
    even_chunks,
)
from hivfit.errors import InputError
from hivfit.limits import Limits
from hivfit.models.build import build_system
from hivfit.models.evaluate import Array
from hivfit.models.system import Constant
from hivfit.schema import Count, Name, Notice, Number, Result, Schema, Seed, finite

# ARE, in percent, that counts as zero when there is no noise.
_NOISELESS = 0.01
# Past this share of refits lost or stopped by a bound, the rest no longer speak for all.
_TOLERATED = 0.05


class MonteCarloSettings(Schema):
    noise_levels: list[Annotated[Number, Field(ge=0, le=1e50)]] = Field(
        default=[0.0, 0.05, 0.3], min_length=1, max_length=20
    )
    """Standard deviations of the added noise; 0.05 is 5%."""
    replicates: Count = 1000
    """Refits at each level."""
    perturbation: Literal["relative", "absolute", "residuals", "fit"] = "relative"
    """With fitted values y: y (1 + level z), y + level z, or the observations + y level z. `fit`
    draws from the fit's own noise model, at the one level 1."""

    @model_validator(mode="before")
    @classmethod
    def _own_noise_has_one_level(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("perturbation") != "fit":
            return data
        if data.get("noise_levels", [1]) != [1]:
            raise ValueError('"perturbation": "fit" sets the noise itself; leave noise_levels out')
        return {**data, "noise_levels": [1]}


class MonteCarloRequest(MonteCarloSettings):
    """Take a fit as the truth, add noise to its output, and refit with its own settings."""

    fit: Name
    """The id of a fit that succeeded."""
    seed: Seed = 0
    """Fixes the noise, whatever the number of workers or replicates."""


class NoiseLevel(Schema):
    """How well the parameters come back at one level of noise."""

    noise_level: float
    replicates: int
    failed: int
    """Refits that did not converge. The averages leave them out."""
    threshold: float
    """The largest ARE, in percent, that counts as identifiable."""
    are: dict[str, float | None]
    """Average relative error in percent; for a date, relative to its time since `t0`. Null if the
    true value is 0 or every refit failed."""
    are_se: dict[str, float | None]
    """The Monte Carlo standard error of `are`."""
    identifiable: dict[str, bool]
    """The ARE is at most the threshold, and it is the data that keep it there."""


class MonteCarloResult(Result):
    """The ARE table of a fit."""

    fit: str
    model: str
    levels: list[NoiseLevel]


class MonteCarloPlan(Plan):
    request: MonteCarloRequest
    fit: FitPlan
    truth: dict[str, Estimate]
    """The fit's estimated parameters."""
    share: float
    """The size of the noise at level 1, as a share of the fitted values."""


class MonteCarlo(Analysis[MonteCarloRequest, MonteCarloPlan, MonteCarloResult]):
    """Units are numbered level after level, and no chunk spans two levels."""

    kind = "monte-carlo"
    path = "identifiability/monte-carlo"
    summary = "Measure how well a fit's parameters survive noise"
    example: ClassVar[dict[str, Any]] = {
        "fit": "FIT_ID",
        "noise_levels": [0, 0.05, 0.3],
        "replicates": 1000,
    }
    request_type = MonteCarloRequest
    plan_type = MonteCarloPlan
    result_type = MonteCarloResult

    def resolve(self, request: MonteCarloRequest, lookup: Lookup) -> MonteCarloPlan:
        try:
            fit = lookup.succeeded(Fit.kind, request.fit)
        except InputError as error:
            raise InputError(error.code, error.detail, ("fit",)) from None
        check_settings(request, fit.result.k, lookup.limits)
        if request.perturbation == "fit" and fit.plan.request.method == "integral":
            detail = "Integral matching has no noise model to draw from; choose another."
            raise InputError("invalid_noise", detail, ("perturbation",))
        if not any(estimate.estimated for estimate in fit.result.parameters.values()):
            detail = "That fit estimates no parameter, so there is nothing to identify."
            raise InputError("nothing_estimated", detail, ("fit",))
        return plan_monte_carlo(request, fit.plan, fit.result)

    def size(self, plan: MonteCarloPlan) -> int:
        return len(plan.request.noise_levels) * plan.request.replicates

    def split(self, plan: MonteCarloPlan) -> Sequence[Part]:
        count, most = plan.request.replicates, refits_per_chunk(plan.fit, self.size(plan))
        return [
            chunk
            for index, level in enumerate(plan.request.noise_levels)
            for chunk in even_chunks(index * count, (index + 1) * count, most if level else count)
        ]

    def run(self, plan: MonteCarloPlan, chunk: Chunk) -> bytes:
        from hivfit.analysis.fitting.refits import refit_noisy

        request = plan.request
        index, first = divmod(chunk.start, request.replicates)
        truth = np.array([estimate.value for estimate in plan.truth.values()])
        numbers = range(first, first + chunk.stop - chunk.start)
        level = request.noise_levels[index]
        noise = request.perturbation, level, request.seed, numbers
        if plan.fit.request.method == "integral":
            from hivfit.analysis.integral.refits import rematch_noisy

            found = rematch_noisy(plan.fit, *noise)
        else:
            found = refit_noisy(plan.fit, truth, *noise)
        return found.astype("<f8").tobytes()

    def combine(self, plan: MonteCarloPlan, outputs: Sequence[Output]) -> MonteCarloResult:
        request, system = plan.request, build_system(plan.fit.model)
        refits = np.frombuffer(b"".join(chunk_outputs(outputs)), "<f8")
        refits = refits.reshape(len(request.noise_levels), request.replicates, len(plan.truth))
        parameters = [system.parameters[name] for name in plan.truth]
        if plan.fit.request.method == "integral":
            # No bound stops a regression, so none can keep its ARE low.
            parameters = [Constant(one.value) for one in parameters]
        true = np.array([one.value for one in plan.truth.values()])
        zeros = origins(system, true, plan.fit.t0, plan.truth)
        levels, warnings = [], _standing_warnings(plan.truth, zeros)
        warnings += _percentages_mistaken(request)
        for level, values in zip(request.noise_levels, refits, strict=True):
            limit = 100 * level * plan.share if level else _NOISELESS
            row, doubts = _judge(level, limit, values, plan.truth, zeros, parameters)
            levels.append(row)
            warnings += doubts
        return MonteCarloResult(
            fit=request.fit, model=system.name, levels=levels, warnings=warnings
        )


def check_settings(settings: MonteCarloSettings, estimated: int, limits: Limits) -> None:
    limits.check("max_replicates", settings.replicates, "replicates a level", ("replicates",))
    values = settings.replicates * len(settings.noise_levels) * estimated
    limits.check("max_refit_values", values, "estimates over all refits", ("replicates",))


def plan_monte_carlo(request: MonteCarloRequest, fit: FitPlan, result: FitResult) -> MonteCarloPlan:
    truth = {name: estimate for name, estimate in result.parameters.items() if estimate.estimated}
    fitted = np.concatenate([series.fitted for series in result.series.values()])
    size = max(float(np.sqrt(np.mean(fitted**2))), 1e-200)
    scatter = np.concatenate([series.residual for series in result.series.values()])
    shares = {"absolute": 1 / size, "fit": float(np.sqrt(np.mean(scatter**2))) / size}
    share = shares.get(request.perturbation, 1.0)
    return MonteCarloPlan(request=request, fit=fit, truth=truth, share=share)


def _percentages_mistaken(settings: MonteCarloSettings) -> list[Notice]:
    level = max(settings.noise_levels)
    if level < 1 or settings.perturbation not in ("relative", "residuals"):
        return []
    message = f"Noise level {level:g} is {100 * level:g}%. For {level:g}%, write {level / 100:g}."
    return [Notice(code="large_noise", message=message)]


def _standing_warnings(truth: dict[str, Estimate], zeros: Array) -> list[Notice]:
    reasons = {
        "undetermined": (
            [name for name, estimate in truth.items() if not estimate.determined],
            "the data leave it open, and refits that start at the truth have no cause to move",
        ),
        "at_bound": (
            [name for name, estimate in truth.items() if estimate.at_bound],
            "it is a bound that holds it in place",
        ),
        "zero_truth": (
            [name for name, zero in zip(truth, zeros, strict=True) if truth[name].value == zero],
            "an error relative to a true value of 0 is undefined",
        ),
    }
    warnings = [
        Notice(code=code, message=f"Not identifiable whatever the ARE: {', '.join(names)}; {why}.")
        for code, (names, why) in reasons.items()
        if names
    ]
    if dates := [name for name, zero in zip(truth, zeros, strict=True) if zero]:
        message = (
            f"The ARE of a date ({', '.join(dates)}) is a share of its time since the start, "
            f"{zeros[zeros != 0][0]:g}, so that it does not depend on the calendar."
        )
        warnings.append(Notice(code="are_of_date", message=message))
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
        warnings.append(Notice(code="failed_refits", message=message))
    if cramped.any():
        message = (
            f"{at}, over {_TOLERATED:.0%} of the refits ended on a bound of "
            f"{', '.join(names[cramped])}, so that ARE is too low to judge by. Widen the bounds."
        )
        warnings.append(Notice(code="refits_at_bound", message=message))
    if borderline.any():
        message = (
            f"{at}, the ARE of {', '.join(names[borderline])} is within Monte Carlo error of "
            f"{limit:g}%, so the verdict could change with the seed. Use more replicates."
        )
        warnings.append(Notice(code="borderline", message=message))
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
