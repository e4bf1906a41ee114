"""Bootstrap intervals for parameters and R0: refit many data sets like the one observed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from hivfit.analysis.bootstrap.request import BootstrapPlan, BootstrapRequest, choose_block_length
from hivfit.analysis.bootstrap.result import BootstrapResult
from hivfit.analysis.intervals import inherited_warnings, usable_fit
from hivfit.analysis.protocol import (
    Analysis,
    Chunk,
    Lookup,
    Output,
    Part,
    chunk_outputs,
    even_chunks,
)
from hivfit.errors import InputError
from hivfit.lazy import lazy_import
from hivfit.warning_codes import Warn

if TYPE_CHECKING:
    from hivfit.analysis.bootstrap import percentiles, replicates
else:
    percentiles = lazy_import("hivfit.analysis.bootstrap.percentiles")
    replicates = lazy_import("hivfit.analysis.bootstrap.replicates")

_STILL_NARROW = (
    "The residuals are autocorrelated. Blocks allow for short runs, but not for a trend that the "
    "model misses, so the intervals may still be too narrow."
)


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
        fit, result = usable_fit(request.fit, lookup)
        estimates, count, at = result.estimates, request.replicates, ("replicates",)
        lookup.limits.check("max_replicates", count, "replicates", at)
        values = count * (len(estimates) + 1)
        lookup.limits.check("max_refit_values", values, "estimates over all refits", at)
        length, warnings = None, inherited_warnings(result)
        if request.resample == "residuals":
            length = choose_block_length(fit, result, request.block_length)
            warnings = [
                one.reworded(_STILL_NARROW)
                if one.code == Warn.autocorrelated_residuals.name and length > 1
                else one
                for one in warnings
            ]
        elif request.block_length:
            detail = 'block_length is for "resample": "residuals"; set that, or leave it out.'
            raise InputError("invalid_block_length", detail, ("block_length",))
        return BootstrapPlan(
            request=request,
            fit=fit,
            estimates=estimates,
            r0=result.r0,
            block_length=length,
            warnings=warnings,
            verdict=result.verdict,
        )

    def size(self, plan: BootstrapPlan) -> int:
        return plan.request.replicates

    def split(self, plan: BootstrapPlan) -> Sequence[Part]:
        count = self.size(plan)
        return even_chunks(0, count, plan.fit.estimator.refits_per_chunk(plan.fit, count))

    def run(self, plan: BootstrapPlan, chunk: Chunk) -> bytes:
        return (
            replicates.estimates_and_r0(plan, range(chunk.start, chunk.stop))
            .astype("<f8")
            .tobytes()
        )

    def combine(self, plan: BootstrapPlan, outputs: Sequence[Output]) -> BootstrapResult:
        rows = np.frombuffer(b"".join(chunk_outputs(outputs)), "<f8")
        result = percentiles.summarise(plan, rows.reshape(plan.request.replicates, -1))
        return result.model_copy(update={"verdict": plan.verdict})
