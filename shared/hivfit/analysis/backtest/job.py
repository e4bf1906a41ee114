"""Rolling-origin backtests: forecasts from the past, scored beside a straight line."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from hivfit.analysis.backtest.planning import plan_backtest
from hivfit.analysis.backtest.request import BacktestPlan, BacktestRequest, Trial
from hivfit.analysis.backtest.result import BacktestResult
from hivfit.analysis.fit.job import Fit
from hivfit.analysis.forecast.job import Forecast, plan_forecast
from hivfit.analysis.forecast.request import ForecastRequest
from hivfit.analysis.protocol import Analysis, Ended, Lookup, Output, Part, Subjob, subjob_outputs
from hivfit.lazy import lazy_import
from hivfit.limits import UNLIMITED

if TYPE_CHECKING:
    from hivfit.analysis.backtest import summary
else:
    summary = lazy_import("hivfit.analysis.backtest.summary")


class Backtest(Analysis[BacktestRequest, BacktestPlan, BacktestResult]):
    """Runs every fit as a subjob, and then a forecast of each that succeeded."""

    kind = "backtest"
    path = "backtests"
    summary = "Score past forecasts of models beside a straight line"
    example: ClassVar[dict[str, Any]] = {
        "models": ["erlang-m3"],
        "dataset": "world-1990-2008",
        "horizon": 3,
        "origins": [2003, 2004, 2005],
        "replicates": 200,
    }
    request_type = BacktestRequest
    plan_type = BacktestPlan
    result_type = BacktestResult

    def resolve(self, request: BacktestRequest, lookup: Lookup) -> BacktestPlan:
        return plan_backtest(request, lookup)

    def size(self, plan: BacktestPlan) -> int:
        return len(self.split(plan)) * (plan.request.starts + plan.request.replicates)

    def split(self, plan: BacktestPlan) -> Sequence[Part]:
        return [Subjob(Fit.kind, trial.fit) for trial in plan.trials if trial.fit]

    def combine(
        self, plan: BacktestPlan, outputs: Sequence[Output]
    ) -> BacktestResult | Sequence[Part]:
        ended = iter(subjob_outputs(outputs))
        fits = [next(ended) if trial.fit else None for trial in plan.trials]
        forecasts = [next(ended, None) if fit and fit.result else None for fit in fits]
        if not any(forecasts):
            pairs = zip(plan.trials, fits, strict=True)
            if parts := [_forecast(plan, trial, fit) for trial, fit in pairs if fit and fit.result]:
                return parts
        return summary.summarise(plan, fits, forecasts)


def _forecast(plan: BacktestPlan, trial: Trial, fit: Ended) -> Subjob:
    settings = plan.request.model_dump(include={"levels", "replicates", "bands", "anchor", "seed"})
    request = ForecastRequest(fit=fit.id, times=trial.times, **settings)
    return Subjob(Forecast.kind, plan_forecast(request, [fit], [1.0], UNLIMITED))
