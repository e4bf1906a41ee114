"""Estimate a model's parameters by least squares from many starts, or by integral matching."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from hivfit.analysis.fitting.planning import plan_fit
from hivfit.analysis.fitting.request import FitPlan, FitRequest
from hivfit.analysis.fitting.result import FitResult
from hivfit.analysis.fitting.workload import refits_per_chunk
from hivfit.analysis.inputs import find_dataset, find_model
from hivfit.analysis.protocol import (
    Analysis,
    Chunk,
    Lookup,
    Output,
    Part,
    chunk_outputs,
    even_chunks,
)

__all__ = ["Fit", "FitPlan", "FitRequest", "FitResult"]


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
        return 1 if plan.request.method == "integral" else plan.request.starts

    def split(self, plan: FitPlan) -> Sequence[Part]:
        starts = self.size(plan)
        return even_chunks(0, starts, refits_per_chunk(plan, starts, effort=10))

    def run(self, plan: FitPlan, chunk: Chunk) -> bytes:
        from hivfit.analysis.fitting.problem import Problem
        from hivfit.analysis.fitting.search import explore

        given = None
        if "integral" in (plan.request.method, plan.request.start_from) and chunk.start == 0:
            from hivfit.analysis.integral.summary import integral_fit, integral_start

            if plan.request.method == "integral":
                return integral_fit(plan).model_dump_json().encode()
            given = integral_start(plan)
        return explore(Problem(plan), chunk.start, chunk.stop, given).astype("<f8").tobytes()

    def combine(self, plan: FitPlan, outputs: Sequence[Output]) -> FitResult:
        from hivfit.analysis.fitting.problem import Problem
        from hivfit.analysis.fitting.search import refine
        from hivfit.analysis.fitting.summary import summarise

        if plan.request.method == "integral":
            return FitResult.model_validate_json(b"".join(chunk_outputs(outputs)))
        explored = np.frombuffer(b"".join(chunk_outputs(outputs)), "<f8")
        problem = Problem(plan)
        result = summarise(problem, refine(problem, explored.reshape(plan.request.starts, -1)))
        if plan.request.start_from == "integral":
            from hivfit.analysis.integral.summary import with_integral_start

            return with_integral_start(plan, result)
        return result
