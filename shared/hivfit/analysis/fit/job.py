"""Estimate a model's parameters from a data set."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

from hivfit.analysis.fit.planning import plan_fit
from hivfit.analysis.fit.request import FitPlan, FitRequest
from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.inputs import find_dataset, find_model
from hivfit.analysis.protocol import (
    Analysis,
    Chunk,
    Ended,
    Lookup,
    Output,
    Part,
    chunk_outputs,
    even_chunks,
)
from hivfit.errors import located
from hivfit.lazy import lazy_import

if TYPE_CHECKING:
    from hivfit.analysis.fit import judgement, summary
else:
    judgement = lazy_import("hivfit.analysis.fit.judgement")
    summary = lazy_import("hivfit.analysis.fit.summary")

__all__ = ["Fit", "find_fit", "judged", "plan_fit"]


class Fit(Analysis[FitRequest, FitPlan, FitResult]):
    kind = "fit"
    path = "fits"
    summary = "Fit a model to a data set"
    example: ClassVar[dict[str, Any]] = {"model": "erlang-m5", "dataset": "world-1990-2008"}
    request_type = FitRequest
    plan_type = FitPlan
    result_type = FitResult

    def resolve(self, request: FitRequest, lookup: Lookup) -> FitPlan:
        documents = {
            "model": find_model(request.model, lookup),
            "dataset": find_dataset(request.dataset, lookup),
        }
        return plan_fit(request.model_copy(update=documents), lookup.limits)

    def size(self, plan: FitPlan) -> int:
        return plan.estimator.searches

    def split(self, plan: FitPlan) -> Sequence[Part]:
        count = self.size(plan)
        return even_chunks(0, count, plan.estimator.refits_per_chunk(plan, count, effort=10))

    def run(self, plan: FitPlan, chunk: Chunk) -> bytes:
        return plan.estimator.search(plan, chunk.start, chunk.stop)

    def combine(self, plan: FitPlan, outputs: Sequence[Output]) -> FitResult:
        found = plan.estimator.conclude(plan, b"".join(chunk_outputs(outputs)))
        return judgement.judged(plan, summary.summarise(plan, found))


def judged(fit: Ended) -> Ended:
    """A fit that hivfit 0.1.0 stored gets its checks when something builds on it."""
    if fit.result is None or fit.result.verdict:
        return fit
    return replace(fit, result=judgement.judged(fit.plan, fit.result))


def find_fit(fit_id: str, lookup: Lookup) -> tuple[FitPlan, FitResult]:
    """The fit that a request names in its field `fit`."""
    with located("fit"):
        fit = judged(lookup.succeeded(Fit.kind, fit_id))
    return fit.plan.with_curves_of(fit.result), fit.result
