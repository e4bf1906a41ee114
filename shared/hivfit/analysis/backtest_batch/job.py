"""One backtest for each of several areas, and their scores together."""

from typing import Any, ClassVar

from hivfit.analysis.areas import AreaRun, ForEachArea, pooled_warnings, with_documents
from hivfit.analysis.backtest.job import Backtest
from hivfit.analysis.backtest.request import DEFAULT_ORIGINS
from hivfit.analysis.backtest_batch.request import BacktestBatchPlan, BacktestBatchRequest
from hivfit.analysis.backtest_batch.result import AreaBacktest, BacktestBatchResult, pooled
from hivfit.analysis.inputs import check_window, find_model
from hivfit.analysis.protocol import Lookup


class BacktestBatch(ForEachArea[BacktestBatchRequest, BacktestBatchPlan, BacktestBatchResult]):
    kind = "backtest-batch"
    path = "backtest-batches"
    summary = "Score past forecasts over several areas"
    example: ClassVar[dict[str, Any]] = {
        "models": ["erlang-m3"],
        "areas": [{"name": "World", "dataset": "world-1990-2008"}],
        "horizon": 3,
        "origins": [2005],
        "replicates": 200,
    }
    request_type = BacktestBatchRequest
    plan_type = BacktestBatchPlan
    result_type = BacktestBatchResult
    each = Backtest()

    def resolve(self, request: BacktestBatchRequest, lookup: Lookup) -> BacktestBatchPlan:
        limits = lookup.limits
        check_window(request.window)
        limits.check("max_candidates", _fits(request), "fits an area", ("models",))
        models = [find_model(one, lookup, ("models", i)) for i, one in enumerate(request.models)]
        areas = with_documents(request.areas, _fits(request), lookup)
        refits = len(areas) * _fits(request) * (request.starts + request.replicates)
        limits.check("max_refit_values", refits, "starts and replicates over all areas", ("areas",))
        request = request.model_copy(update={"models": models, "areas": areas})
        return BacktestBatchPlan(request=request, limits=limits)

    def size_of_one(self, plan: BacktestBatchPlan) -> int:
        return _fits(plan.request) * (plan.request.starts + plan.request.replicates)

    def summarise(
        self, plan: BacktestBatchPlan, runs: list[tuple[AreaRun, Any]]
    ) -> BacktestBatchResult:
        areas = [
            AreaBacktest(**dict(run), overall=result.overall if result else [])
            for run, result in runs
        ]
        return BacktestBatchResult(
            levels=plan.request.levels,
            pooled=pooled(row for area in areas for row in area.overall),
            areas=areas,
            warnings=pooled_warnings(areas),
        )


def _fits(request: BacktestBatchRequest) -> int:
    return len(request.models) * (len(request.origins) if request.origins else DEFAULT_ORIGINS)
