"""Practical identifiability: refit noisy copies of a fit and measure the average relative error."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from hivfit.analysis.fit.job import find_fit
from hivfit.analysis.monte_carlo.request import (
    MonteCarloPlan,
    MonteCarloRequest,
    check_settings,
    plan_monte_carlo,
)
from hivfit.analysis.monte_carlo.result import MonteCarloResult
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
from hivfit.inference.estimators.protocol import Use
from hivfit.lazy import lazy_import
from hivfit.warning_order import in_order

if TYPE_CHECKING:
    from hivfit.analysis.monte_carlo import relative_errors, replicates
else:
    relative_errors = lazy_import("hivfit.analysis.monte_carlo.relative_errors")
    replicates = lazy_import("hivfit.analysis.monte_carlo.replicates")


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
        fit, result = find_fit(request.fit, lookup)
        check_settings(request, result.k, lookup.limits)
        if request.perturbation == "fit":
            fit.estimator.check_use(Use.OWN_NOISE, "perturbation")
        if not result.estimates:
            detail = "That fit estimates no parameter, so there is nothing to identify."
            raise InputError("nothing_estimated", detail, ("fit",))
        serious = [one for one in result.warnings if one.severity == "serious"]
        return plan_monte_carlo(request, fit, result).model_copy(update={"warnings": serious})

    def size(self, plan: MonteCarloPlan) -> int:
        return len(plan.request.noise_levels) * plan.request.replicates

    def split(self, plan: MonteCarloPlan) -> Sequence[Part]:
        count = plan.request.replicates
        most = plan.fit.estimator.refits_per_chunk(plan.fit, self.size(plan))
        return [
            chunk
            for index, level in enumerate(plan.request.noise_levels)
            for chunk in even_chunks(index * count, (index + 1) * count, most if level else count)
        ]

    def run(self, plan: MonteCarloPlan, chunk: Chunk) -> bytes:
        index, first = divmod(chunk.start, plan.request.replicates)
        numbers = range(first, first + chunk.stop - chunk.start)
        found = replicates.refit_noisy(plan, plan.request.noise_levels[index], numbers)
        return found.astype("<f8").tobytes()

    def combine(self, plan: MonteCarloPlan, outputs: Sequence[Output]) -> MonteCarloResult:
        refits = np.frombuffer(b"".join(chunk_outputs(outputs)), "<f8")
        result = relative_errors.summarise(
            plan, refits.reshape(-1, plan.request.replicates, len(plan.truth))
        )
        warnings = in_order(plan.warnings + result.warnings)
        return result.model_copy(update={"warnings": warnings, "verdict": plan.verdict})
