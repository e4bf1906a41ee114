"""Project a fit, or a selection's weighted models, with bootstrap bands and scenarios."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np

from hivfit.analysis.fit import Fit
from hivfit.analysis.fitting.workload import refits_per_chunk
from hivfit.analysis.forecasting.planning import plan_forecast
from hivfit.analysis.forecasting.request import ForecastPlan, ForecastRequest
from hivfit.analysis.forecasting.result import (
    ForecastBand,
    ForecastQuantiles,
    ForecastResult,
    ForecastSeries,
    ScenarioOutcome,
)
from hivfit.analysis.protocol import (
    Analysis,
    Chunk,
    Lookup,
    Output,
    Part,
    chunk_outputs,
    even_chunks,
)
from hivfit.analysis.selection import Selection
from hivfit.errors import InputError
from hivfit.models.evaluate import Array
from hivfit.schema import Notice, finite_list

__all__ = ["Forecast", "ForecastPlan", "ForecastRequest", "ForecastResult"]

# A lighter model is left out, so that it need not have the scenarios' parameters.
_LEAST_WEIGHT = 1e-4
# Replicates beyond each end of a band, below which that end is mostly chance.
_FEWEST_IN_TAIL = 5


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
        try:
            weights = _weights(request, lookup)
            fits = [lookup.succeeded(Fit.kind, fit) for fit in weights]
        except InputError as error:
            field = "fit" if request.fit else "selection"
            raise InputError(error.code, error.detail, (field,)) from None
        plan = plan_forecast(request, fits, list(weights.values()), lookup.limits)
        return plan.model_copy(update={"warnings": plan.warnings + _unranked(request, lookup)})

    def size(self, plan: ForecastPlan) -> int:
        return plan.request.replicates

    def split(self, plan: ForecastPlan) -> Sequence[Part]:
        effort = 3 + len(plan.request.scenarios) + len(plan.times) * plan.width / 200
        return [
            chunk
            for source, stop in zip(plan.sources, _stops(plan), strict=True)
            if source.member.replicates
            for chunk in even_chunks(
                stop - source.member.replicates,
                stop,
                refits_per_chunk(source.plan, self.size(plan), effort),
            )
        ]

    def run(self, plan: ForecastPlan, chunk: Chunk) -> bytes:
        from hivfit.analysis.forecasting.projection import Projection

        source = plan.sources[sum(stop <= chunk.start for stop in _stops(plan))]
        tables = Projection(plan, source).replicates(range(chunk.start, chunk.stop))
        return tables.astype("<f8").tobytes()

    def combine(self, plan: ForecastPlan, outputs: Sequence[Output]) -> ForecastResult:
        from hivfit.analysis.forecasting.projection import Projection

        request, warnings = plan.request, list(plan.warnings)
        point = np.zeros((len(plan.times), plan.width))
        for source in plan.sources:
            table, doubts = Projection(plan, source).point()
            point += source.member.weight * table
            warnings += doubts
        tables = np.frombuffer(b"".join(chunk_outputs(outputs)), "<f8").reshape(-1, *point.shape)
        defined = np.isfinite(point)
        kept = np.where(defined, tables[np.isfinite(tables[:, defined]).all(axis=1)], np.nan)
        columns = iter(
            ForecastSeries(
                point=finite_list(point[:, index]),
                curve=_quantiles(kept[..., index], request.levels),
            )
            for index in range(plan.width)
        )
        series = {name: next(columns) for name in plan.observables}
        for name in plan.observed:
            series[name] = series[name].model_copy(update={"observation": next(columns).curve})
        scenarios = {}
        for scenario in request.scenarios:
            own = {name: next(columns) for name in plan.observables}
            averted = {tally: next(columns) for tally in plan.tallies}
            scenarios[scenario] = ScenarioOutcome(
                series=own,
                infections_averted=averted.get("infections"),
                deaths_averted=averted.get("deaths"),
            )
        return ForecastResult(
            members=[source.member for source in plan.sources],
            time=plan.times,
            series=series,
            scenarios=scenarios,
            replicates=request.replicates,
            failed=request.replicates - len(kept),
            warnings=warnings + _doubts(request, len(kept), bool(defined.all())),
        )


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
        Notice(code="candidate_failed", message=f"{row.model} has no weight and is left out.")
        for row in lookup.succeeded(Selection.kind, request.selection).result.ranking
        if row.weight is None
    ]


def _stops(plan: ForecastPlan) -> list[int]:
    return list(accumulate(source.member.replicates for source in plan.sources))


def _quantiles(values: Array, levels: list[float]) -> ForecastQuantiles:
    """`values` is by replicate and time."""
    shares = [0.5, *((1 + side * level) / 2 for level in levels for side in (-1, 1))]
    if not len(values):
        values = np.full((1, values.shape[1]), np.nan)
    median, *ends = map(finite_list, np.quantile(values, shares, axis=0))
    bands = [
        ForecastBand(level=level, lower=lower, upper=upper)
        for level, lower, upper in zip(levels, ends[::2], ends[1::2], strict=True)
    ]
    return ForecastQuantiles(median=median, bands=bands)


def _doubts(request: ForecastRequest, kept: int, defined: bool) -> list[Notice]:
    warnings, widest = [], request.levels[-1]
    if failed := request.replicates - kept:
        effect = "leave them out and may be too narrow" if kept else "are null"
        message = f"{failed} of {request.replicates} replicates failed; the bands {effect}."
        warnings.append(Notice(code="failed_refits", message=message))
    if kept < (needed := round(2 * _FEWEST_IN_TAIL / (1 - widest))):
        message = (
            f"{kept} replicates are too few to place the ends of a {100 * widest:g}% band. "
            f"Use at least {needed:,}."
        )
        warnings.append(Notice(code="few_replicates", message=message))
    if not defined:
        message = "Some values are null: an observable is undefined, or a period begins before t0."
        warnings.append(Notice(code="undefined_observable", message=message))
    return warnings
