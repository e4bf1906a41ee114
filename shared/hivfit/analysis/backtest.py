"""Rolling-origin backtests: forecasts from the past, scored beside a straight line."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from hivfit.analysis.fit import Fit
from hivfit.analysis.fitting.observations import gather
from hivfit.analysis.forecast import Forecast, ForecastRequest, ForecastResult
from hivfit.analysis.forecasting.origins import (
    BacktestPlan,
    BacktestRequest,
    Trial,
    is_ahead,
    plan_backtest,
)
from hivfit.analysis.forecasting.planning import plan_forecast
from hivfit.analysis.forecasting.result import ForecastSeries
from hivfit.analysis.forecasting.scores import BacktestScores, Prediction, score, straight_line
from hivfit.analysis.protocol import Analysis, Ended, Lookup, Output, Part, Subjob, subjob_outputs
from hivfit.errors import AnalysisError
from hivfit.limits import UNLIMITED
from hivfit.schema import Failure, Notice, Result, Schema

__all__ = ["Backtest", "BacktestPlan", "BacktestRequest", "BacktestResult"]


class BacktestRun(Schema):
    """One model at one origin."""

    model: str
    origin: float
    fit: str | None
    """The id of its fit. Null if the data up to the origin allow none."""
    forecast: str | None
    """The id of its forecast. Null if there was no fit to project."""
    error: Failure | None
    """Why it is not scored."""


class BacktestTarget(Schema):
    """An observation beside the forecasts that were made without it."""

    model: str
    series: str
    """The name in the data set."""
    origin: float
    time: float
    lead: float
    """The time since the origin."""
    observed: float
    forecast: Prediction
    """The model's, with the bands for a new observation."""
    baseline: Prediction
    """The straight line's."""


class BacktestRow(Schema):
    """A model and the straight line, scored on the same observations."""

    model: str
    series: str
    lead: float | None
    """Null for all leads together."""
    n: int
    """Forecasts scored."""
    forecast: BacktestScores
    """The model's scores."""
    baseline: BacktestScores
    """The straight line's scores."""


class BacktestResult(Result):
    """How well each model would have forecast, beside a straight line."""

    levels: list[float]
    """The bands that are scored, narrowest first."""
    overall: list[BacktestRow]
    """By series and model."""
    by_lead: list[BacktestRow]
    """By series, model and lead."""
    targets: list[BacktestTarget]
    runs: list[BacktestRun]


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
        runs, targets, results = [], [], []
        for trial, fit, forecast in zip(plan.trials, fits, forecasts, strict=True):
            error = trial.error or (fit.error if fit else None)
            if forecast and not (error := forecast.error):
                try:
                    targets += list(_targets(plan, trial, forecast.result))
                    results.append((trial, forecast.result))
                except AnalysisError as unscored:
                    error = Failure(code=unscored.code, detail=unscored.detail)
            runs.append(
                BacktestRun(
                    model=trial.model,
                    origin=trial.origin,
                    fit=fit.id if fit else None,
                    forecast=forecast.id if forecast else None,
                    error=error,
                )
            )
        failures = [
            Notice(
                code="origin_failed",
                message=f"{run.model} is not scored at {run.origin:g}: {run.error.detail}",
            )
            for run in runs
            if run.error
        ]
        if not targets:
            raise AnalysisError("all_origins_failed", f"Nothing to score. {failures[-1].message}")
        levels = plan.request.levels
        overall = _rows(targets, levels, by_lead=False)
        return BacktestResult(
            levels=levels,
            overall=overall,
            by_lead=_rows(targets, levels, by_lead=True),
            targets=targets,
            runs=runs,
            warnings=failures + _unequal(runs) + _gathered(results),
        )


def _forecast(plan: BacktestPlan, trial: Trial, fit: Ended) -> Subjob:
    settings = plan.request.model_dump(include={"levels", "replicates", "seed"})
    request = ForecastRequest(fit=fit.id, times=trial.times, **settings)
    return Subjob(Forecast.kind, plan_forecast(request, [fit], [1.0], UNLIMITED))


def _targets(plan: BacktestPlan, trial: Trial, result: ForecastResult) -> Iterator[BacktestTarget]:
    """Raises `AnalysisError` if either rival lacks a forecast. Limits are not scored."""
    assert trial.fit is not None
    request, data = plan.request, gather(plan.whole, with_limits=False)
    places = {time: place for place, time in enumerate(result.time)}
    for observable, name in trial.fit.observe.items():
        own = data.output == data.names.index(observable)
        past = own & (data.time <= trial.origin)
        ahead = own & is_ahead(data.time, trial.origin, request.horizon)
        times, values = data.time[ahead], data.value[ahead]
        lines = straight_line(
            data.time[past], data.value[past], request.baseline_points, times, request.levels
        )
        if lines is None:
            detail = f"The straight line needs three observations of {name}; use a later origin."
            raise AnalysisError("no_baseline", detail)
        for time, value, line in zip(times.tolist(), values.tolist(), lines, strict=True):
            yield BacktestTarget(
                model=trial.model,
                series=name,
                origin=trial.origin,
                time=time,
                lead=float(f"{time - trial.origin:.9g}"),
                observed=value,
                forecast=_prediction(result.series[observable], places[time]),
                baseline=line,
            )


def _prediction(series: ForecastSeries, place: int) -> Prediction:
    assert series.observation is not None
    point, median = series.point[place], series.observation.median[place]
    bands = series.observation.bands
    lower = [end for band in bands if (end := band.lower[place]) is not None]
    upper = [end for band in bands if (end := band.upper[place]) is not None]
    if point is None or median is None or len(lower) + len(upper) < 2 * len(bands):
        raise AnalysisError("no_bands", "The forecast has null values; see its warnings.")
    return Prediction(point=point, median=median, lower=lower, upper=upper)


def _rows(targets: list[BacktestTarget], levels: list[float], by_lead: bool) -> list[BacktestRow]:
    groups: dict[tuple[str, str, float], list[BacktestTarget]] = {}
    for one in targets:
        groups.setdefault((one.series, one.model, one.lead if by_lead else 0.0), []).append(one)
    rows = []
    for (series, model, lead), group in sorted(groups.items()):
        observed = [one.observed for one in group]
        rows.append(
            BacktestRow(
                model=model,
                series=series,
                lead=lead if by_lead else None,
                n=len(group),
                forecast=score(observed, [one.forecast for one in group], levels),
                baseline=score(observed, [one.baseline for one in group], levels),
            )
        )
    return rows


def _unequal(runs: list[BacktestRun]) -> list[Notice]:
    failed = {run.origin for run in runs if run.error}
    if not any(run.origin in failed for run in runs if not run.error):
        return []
    message = (
        "The models are scored at different origins. Compare each with its own baseline, "
        "not with the others."
    )
    return [Notice(code="unequal_origins", message=message)]


def _gathered(results: list[tuple[Trial, ForecastResult]]) -> list[Notice]:
    """The forecasts' warnings, once for each model and code."""
    seen: dict[tuple[str, str], dict[float, str]] = {}
    for trial, result in results:
        for notice in result.warnings:
            if notice.code != "narrow_bands":
                message = notice.message.removeprefix(f"{trial.model}: ")
                seen.setdefault((trial.model, notice.code), {}).setdefault(trial.origin, message)
    return [
        Notice(
            code=code,
            message=f"{model}, at {len(at)} origin(s), the last {max(at):g}: {at[max(at)]}",
        )
        for (model, code), at in seen.items()
    ]
