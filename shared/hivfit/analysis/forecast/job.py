"""Project a fit, or a selection's weighted models, with bands and scenarios."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from hivfit.analysis.fit.job import Fit, judged
from hivfit.analysis.forecast.planning import check_scenarios, plan_forecast
from hivfit.analysis.forecast.request import ForecastPlan, ForecastRequest
from hivfit.analysis.forecast.result import ForecastResult
from hivfit.analysis.protocol import (
    Analysis,
    Chunk,
    Lookup,
    Output,
    Part,
    chunk_outputs,
    even_chunks,
)
from hivfit.analysis.selection.job import Selection
from hivfit.errors import InputError, located
from hivfit.lazy import lazy_import
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

if TYPE_CHECKING:
    from hivfit.analysis.forecast import bands, bootstrap, hessian, projection
else:
    bands = lazy_import("hivfit.analysis.forecast.bands")
    bootstrap = lazy_import("hivfit.analysis.forecast.bootstrap")
    hessian = lazy_import("hivfit.analysis.forecast.hessian")
    projection = lazy_import("hivfit.analysis.forecast.projection")

__all__ = ["Forecast", "check_scenarios", "plan_forecast"]

# A lighter model is left out, so that it need not have the scenarios' parameters.
_LEAST_WEIGHT = 1e-4


class Forecast(Analysis[ForecastRequest, ForecastPlan, ForecastResult]):
    """Units are replicates, numbered model after model, and no chunk spans two models."""

    kind = "forecast"
    path = "forecasts"
    summary = "Project a fit or a selection, with bands and scenarios"
    example: ClassVar[dict[str, Any]] = {
        "fit": "FIT_ID",
        "horizon": 10,
        "scenarios": {"prevention": [{"parameter": "beta", "since": 2010, "factor": 0.7}]},
        "replicates": 400,
    }
    request_type = ForecastRequest
    plan_type = ForecastPlan
    result_type = ForecastResult

    def resolve(self, request: ForecastRequest, lookup: Lookup) -> ForecastPlan:
        with located("fit" if request.fit else "selection"):
            weights = _weights(request, lookup)
            fits = [judged(lookup.succeeded(Fit.kind, fit)) for fit in weights]
        plan = plan_forecast(request, fits, list(weights.values()), lookup.limits)
        return plan.model_copy(update={"warnings": plan.warnings + _unranked(request, lookup)})

    def size(self, plan: ForecastPlan) -> int:
        return plan.request.replicates

    def split(self, plan: ForecastPlan) -> Sequence[Part]:
        if plan.bands == "hessian":
            return [Chunk(*ends) for ends in pairwise([0, *_stops(plan)]) if ends[0] < ends[1]]
        effort = 3 + len(plan.request.scenarios) + len(plan.times) * plan.width / 200
        return [
            chunk
            for source, stop in zip(plan.sources, _stops(plan), strict=True)
            if source.member.replicates
            for chunk in even_chunks(
                stop - source.member.replicates,
                stop,
                source.plan.estimator.refits_per_chunk(source.plan, self.size(plan), effort),
            )
        ]

    def run(self, plan: ForecastPlan, chunk: Chunk) -> bytes:
        source = plan.sources[sum(stop <= chunk.start for stop in _stops(plan))]
        method = hessian if plan.bands == "hessian" else bootstrap
        ahead = projection.Projection(plan, source)
        tables = ahead.anchored(method.replicates(ahead, range(chunk.start, chunk.stop)))
        return tables.astype("<f8").tobytes()

    def combine(self, plan: ForecastPlan, outputs: Sequence[Output]) -> ForecastResult:
        return bands.summarise(plan, np.frombuffer(b"".join(chunk_outputs(outputs)), "<f8"))


def _weights(request: ForecastRequest, lookup: Lookup) -> dict[str, float]:
    """By the id of each fit."""
    if request.selection is None:
        assert request.fit is not None
        return {request.fit: 1.0}
    ranking = lookup.succeeded(Selection.kind, request.selection).result.ranking
    weights = {row.fit: row.weight for row in ranking if (row.weight or 0) >= _LEAST_WEIGHT}
    if not weights:
        detail = "No model of that selection has an AICc, so there are no weights. Give a fit."
        raise InputError("no_weights", detail)
    return weights


def _unranked(request: ForecastRequest, lookup: Lookup) -> list[Notice]:
    if request.selection is None:
        return []
    return [
        Warn.candidate_failed(f"{row.model} has no weight and is left out.")
        for row in lookup.succeeded(Selection.kind, request.selection).result.ranking
        if row.weight is None
    ]


def _stops(plan: ForecastPlan) -> list[int]:
    return list(accumulate(source.member.replicates for source in plan.sources))
