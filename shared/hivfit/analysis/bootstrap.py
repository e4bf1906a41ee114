"""Bootstrap intervals for parameters and R0: refit many data sets like the one observed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from hivfit.analysis.fit import FitPlan
from hivfit.analysis.fitting.result import Estimate
from hivfit.analysis.fitting.workload import refits_per_chunk
from hivfit.analysis.intervals import basis
from hivfit.analysis.intervals.blocks import choose_block_length
from hivfit.analysis.intervals.percentiles import (
    BootstrapInterval,
    Withheld,
    on_bounds,
    percentile_interval,
)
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
from hivfit.models.build import build_system
from hivfit.models.evaluate import Array
from hivfit.models.system import Constant
from hivfit.schema import Count, Name, Notice, Result, Schema, Seed

_FEWEST_IN_TAIL = 10
_WHY_OPEN = {
    "bound": "the refits pile up on a bound",
    "at_bound": "a bound holds the estimate, where the bootstrap is not valid",
    "undetermined": "the fit is not determined, and refits from it have no cause to move",
    "failed_refits": "enough replicates gave no value to fill a tail",
}
_STILL_NARROW = (
    "The residuals run in streaks. Blocks allow for short ones, but not for a trend that the "
    "model misses, so the intervals may still be too narrow."
)


class BootstrapRequest(Schema):
    """Draw new data around a fit, refit each set with the fit's settings, and take percentiles."""

    fit: Name
    """The id of a fit that succeeded."""
    resample: Literal["parametric", "residuals"] = "parametric"
    """Draw from the fit's noise model, or resample its residuals in blocks."""
    block_length: Count | None = None
    """For `residuals`: observations in a block. By default it follows their autocorrelation."""
    replicates: Count = 1000
    """Data sets to draw and refit."""
    confidence: basis.Confidence = 0.95
    """The share of the replicates that an interval holds."""
    seed: Seed = 0
    """Fixes the draws, whatever the number of workers or replicates."""


class BootstrapResult(Result):
    """Percentile intervals for a fit's parameters and R0."""

    fit: str
    model: str
    resample: Literal["parametric", "residuals"]
    block_length: int | None
    """The length that was used. Null for the parametric method."""
    confidence: float
    replicates: int
    failed: int
    """Refits that did not converge. The percentiles leave them out."""
    parameters: dict[str, BootstrapInterval]
    r0: BootstrapInterval | None
    """Null if the fit has no R0."""


class BootstrapPlan(Plan):
    request: BootstrapRequest
    fit: FitPlan
    estimates: dict[str, Estimate]
    r0: float | None
    block_length: int | None
    warnings: list[Notice]
    """The doubts about the fit that carry over."""


class Bootstrap(Analysis[BootstrapRequest, BootstrapPlan, BootstrapResult]):
    """A unit is one replicate, whose row holds the estimates and then R0."""

    kind = "bootstrap"
    path = "identifiability/bootstrap"
    summary = "Find bootstrap intervals for a fit's parameters and R0"
    example: ClassVar[dict[str, Any]] = {"fit": "FIT_ID", "replicates": 1000}
    request_type = BootstrapRequest
    plan_type = BootstrapPlan
    result_type = BootstrapResult

    def resolve(self, request: BootstrapRequest, lookup: Lookup) -> BootstrapPlan:
        fit, result = basis.usable_fit(request.fit, lookup)
        estimates, count, at = basis.estimated(result), request.replicates, ("replicates",)
        lookup.limits.check("max_replicates", count, "replicates", at)
        values = count * (len(estimates) + 1)
        lookup.limits.check("max_refit_values", values, "estimates over all refits", at)
        length, warnings = None, basis.inherited_warnings(result)
        if request.resample == "residuals":
            length = choose_block_length(fit, result, request.block_length)
            warnings = [
                Notice(code=one.code, message=_STILL_NARROW)
                if one.code == "autocorrelated_residuals" and length > 1
                else one
                for one in warnings
            ]
        elif request.block_length:
            detail = 'block_length is for "resample": "residuals"; set that, or leave it out.'
            raise InputError("invalid_block_length", detail, ("block_length",))
        else:
            warnings += basis.overdispersion(fit, result)
        return BootstrapPlan(
            request=request,
            fit=fit,
            estimates=estimates,
            r0=result.r0,
            block_length=length,
            warnings=warnings,
        )

    def size(self, plan: BootstrapPlan) -> int:
        return plan.request.replicates

    def split(self, plan: BootstrapPlan) -> Sequence[Part]:
        return even_chunks(0, self.size(plan), refits_per_chunk(plan.fit, self.size(plan)))

    def run(self, plan: BootstrapPlan, chunk: Chunk) -> bytes:
        from hivfit.analysis.fitting.problem import Problem
        from hivfit.analysis.intervals.resampling import Resampler, reproduction_numbers

        problem = Problem(plan.fit)
        truth = np.array([plan.estimates[name].value for name in problem.system.estimated])
        resampler = Resampler(problem, truth, plan.block_length)
        refits = resampler.refits(plan.request.seed, range(chunk.start, chunk.stop))
        r0 = np.zeros(len(refits)) if plan.r0 is None else reproduction_numbers(problem, refits)
        return np.column_stack([refits, r0]).astype("<f8").tobytes()

    def combine(self, plan: BootstrapPlan, outputs: Sequence[Output]) -> BootstrapResult:
        request, system = plan.request, build_system(plan.fit.model)
        rows = np.frombuffer(b"".join(chunk_outputs(outputs)), "<f8")
        rows, tail = rows.reshape(request.replicates, -1), (1 - request.confidence) / 2
        found, cramped, held = {}, [], np.zeros(len(rows), bool)
        for name, draws in zip(system.estimated, rows.T[:-1], strict=True):
            estimate = plan.estimates[name]
            parameter = replace(system.parameters[name], value=estimate.value)
            found[name] = percentile_interval(parameter, draws, tail, _withheld(estimate))
            stopped = np.logical_or(*on_bounds(draws, parameter))
            held |= stopped
            if estimate.at_bound or stopped.mean() >= tail:
                cramped.append(name)
        r0 = None if plan.r0 is None else _r0_interval(plan, plan.r0, rows[:, -1], held)
        failed = int(np.isnan(rows[:, 0]).sum())
        undefined = int(np.isnan(rows[:, -1]).sum()) - failed if r0 else 0
        warnings = _open_ends([*found.items(), *([("R0", r0)] if r0 else [])])
        return BootstrapResult(
            fit=request.fit,
            model=system.name,
            resample=request.resample,
            block_length=plan.block_length,
            confidence=request.confidence,
            replicates=request.replicates,
            failed=failed,
            parameters=found,
            r0=r0,
            warnings=warnings + _doubts(request, failed, undefined, cramped) + plan.warnings,
        )


def _withheld(estimate: Estimate) -> Withheld | None:
    if not estimate.determined:
        return "undetermined"
    return "at_bound" if estimate.at_bound else None


def _r0_interval(
    plan: BootstrapPlan, r0: float, draws: Array, held: NDArray[np.bool_]
) -> BootstrapInterval:
    """An end is withheld if most refits beyond it are `held` by some parameter's bound."""
    reasons = [_withheld(estimate) for estimate in plan.estimates.values()]
    why: Withheld | None = "at_bound" if all(reasons) else None
    why = "undetermined" if "undetermined" in reasons else why
    found = percentile_interval(Constant(r0), draws, (1 - plan.request.confidence) / 2, why)
    ends, opened = list(found.interval), list(found.open)
    for side, (end, sign) in enumerate(zip(found.interval, (-1, 1), strict=True)):
        if end is not None and held[sign * (draws - end) >= 0].mean() > 0.5:
            ends[side], opened[side] = None, "bound"
    return found.model_copy(update={"interval": ends, "open": opened})


def _open_ends(intervals: list[tuple[str, BootstrapInterval]]) -> list[Notice]:
    return [
        Notice(code="open_interval", message=f"An end is missing for {', '.join(names)}: {words}.")
        for why, words in _WHY_OPEN.items()
        if (names := [name for name, one in intervals if why in one.open])
    ]


def _doubts(
    request: BootstrapRequest, failed: int, undefined: int, cramped: list[str]
) -> list[Notice]:
    count, found = request.replicates, {}
    if failed:
        found["failed_refits"] = (
            f"{failed} of {count} refits failed and are left out, so intervals may be too narrow."
        )
    if undefined:
        found["no_r0"] = f"R0 is undefined in {undefined} of {count} refits, which are left out."
    if cramped:
        found["refits_at_bound"] = (
            f"Many refits end on a bound of {', '.join(cramped)}, which narrows the other "
            "intervals too, R0's included. Widen the bounds, or use profiles."
        )
    needed = round(2 * _FEWEST_IN_TAIL / (1 - request.confidence))
    if count < needed:
        found["few_replicates"] = (
            f"With {count} replicates the ends depend on the seed; use {needed} or more."
        )
    return [Notice(code=code, message=message) for code, message in found.items()]
