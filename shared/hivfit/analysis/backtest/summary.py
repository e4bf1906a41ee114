"""From a backtest's forecasts to its result."""

from hivfit.analysis.backtest.baselines import last_value, log_linear, straight_line
from hivfit.analysis.backtest.planning import is_ahead
from hivfit.analysis.backtest.request import BacktestPlan, Trial
from hivfit.analysis.backtest.result import (
    BASELINES,
    BacktestResult,
    BacktestRow,
    BacktestRun,
    BacktestTarget,
    Prediction,
)
from hivfit.analysis.backtest.scores import score
from hivfit.analysis.forecast.result import ForecastResult, ForecastSeries
from hivfit.analysis.protocol import Ended
from hivfit.errors import AnalysisError
from hivfit.inference.observations import gather
from hivfit.schema import Failure, Notice
from hivfit.warning_codes import Warn


def summarise(
    plan: BacktestPlan, fits: list[Ended | None], forecasts: list[Ended | None]
) -> BacktestResult:
    """Both lists have an entry for each trial: None where no job could be run."""
    runs, targets, results = [], [], []
    for trial, fit, forecast in zip(plan.trials, fits, forecasts, strict=True):
        error = trial.error or (fit.error if fit else None)
        if forecast and not (error := forecast.error):
            try:
                targets += _targets(plan, trial, forecast.result)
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
        Warn.origin_failed(
            f"{run.model} is not scored at {run.origin:g}: {run.error.detail}",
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
        warnings=failures + _left_out(plan, results, targets) + _unequal(runs) + _gathered(results),
    )


def _targets(plan: BacktestPlan, trial: Trial, result: ForecastResult) -> list[BacktestTarget]:
    """Limits are not scored, nor is a series that has no straight line.

    Raises `AnalysisError` if that leaves nothing, or if the model lacks a forecast.
    """
    assert trial.fit is not None
    request, data = plan.request, gather(plan.whole, with_limits=False)
    places = {time: place for place, time in enumerate(result.time)}
    targets = []
    for observable, name in trial.fit.observe.items():
        own = data.output == data.names.index(observable)
        past = own & (data.time <= trial.origin)
        ahead = own & is_ahead(data.time, trial.origin, request.horizon)
        times, values = data.time[ahead], data.value[ahead]
        known = data.time[past], data.value[past], request.baseline_points, times, request.levels
        lines, logs, flats = straight_line(*known), log_linear(*known), last_value(*known)
        targets += [
            BacktestTarget(
                model=trial.model,
                series=name,
                origin=trial.origin,
                time=times[row],
                lead=float(f"{times[row] - trial.origin:.9g}"),
                observed=values[row],
                forecast=_prediction(result.series[observable], places[times[row]]),
                baseline=line,
                log_linear=logs[row] if logs else None,
                last_value=flats[row] if flats else None,
            )
            for row, line in enumerate(lines or ())
        ]
    if not targets:
        names = " or ".join(trial.fit.observe.values())
        detail = f"The straight line needs three observations of {names}; use a later origin."
        raise AnalysisError("no_baseline", detail)
    return targets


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
        rivals = {field: [getattr(one, field) for one in group] for field in BASELINES}
        scores = {key: score(observed, its, levels) for key, its in rivals.items() if all(its)}
        rows.append(
            BacktestRow(
                model=model,
                series=series,
                lead=lead if by_lead else None,
                n=len(group),
                size=sum(map(abs, observed)) / len(group),
                forecast=score(observed, [one.forecast for one in group], levels),
                **scores,
            )
        )
    return rows


def _left_out(
    plan: BacktestPlan, results: list[tuple[Trial, ForecastResult]], targets: list[BacktestTarget]
) -> list[Notice]:
    scored = {(one.series, one.origin) for one in targets}
    origins, warnings = sorted({trial.origin for trial, _ in results}), []
    for name in plan.whole.observe.values():
        if missed := [f"{origin:g}" for origin in origins if (name, origin) not in scored]:
            message = (
                f"{name} is not scored from {', '.join(missed)}: that takes three measured values "
                "by then, and one within the horizon."
            )
            warnings.append(Warn.series_not_scored(message))
    return warnings


def _unequal(runs: list[BacktestRun]) -> list[Notice]:
    failed = {run.origin for run in runs if run.error}
    if not any(run.origin in failed for run in runs if not run.error):
        return []
    message = (
        "The models are scored at different origins. Compare each with its own baseline, "
        "not with the others."
    )
    return [Warn.unequal_origins(message)]


def _gathered(results: list[tuple[Trial, ForecastResult]]) -> list[Notice]:
    """The forecasts' warnings, once for each model and code."""
    seen: dict[tuple[str, str], dict[float, Notice]] = {}
    for trial, result in results:
        for notice in result.warnings:
            if notice.code != Warn.narrow_bands.name:
                bare = notice.reworded(notice.message.removeprefix(f"{trial.model}: "))
                seen.setdefault((trial.model, notice.code), {}).setdefault(trial.origin, bare)
    return [
        at[max(at)].about(f"{model}, at {len(at)} origin(s), the last {max(at):g}")
        for (model, _), at in seen.items()
    ]
