"""From a country's fit and forecast to its result."""

from collections.abc import Mapping

import numpy as np

from hivfit.analysis.country import checks
from hivfit.analysis.country.findings import findings
from hivfit.analysis.country.request import EPIDEMIC, MODEL, SERIES, CountryPlan
from hivfit.analysis.country.result import (
    PLAUSIBLE_SURVIVAL,
    POOR_FIT,
    CountryForecast,
    CountryResult,
    CountryScenario,
    CountrySeries,
)
from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.forecast.result import ForecastResult, ForecastSeries
from hivfit.analysis.protocol import Ended
from hivfit.data.dataset import Series
from hivfit.engine.verified import solve_verified
from hivfit.errors import AnalysisError
from hivfit.inference.problem import Problem
from hivfit.models.build import build_system
from hivfit.models.catalogue import catalogue
from hivfit.models.parameters import in_full
from hivfit.schema import Notice, gravest_first
from hivfit.warning_codes import Warn

_MOST_OUTSIDE, _DISAGREEMENT, _LARGE_CHANGE = 0.05, 0.25, 0.5
# Of the fit and the forecast. Each holds for every country, or is told here in other words.
_NOT_PASSED_ON = {
    code.name
    for code in (
        Warn.autocorrelated_residuals,
        Warn.narrow_bands,
        Warn.set_by_prior,
        Warn.too_few_points,
        Warn.at_bound,
        Warn.prior_conflict,
        Warn.poor_fit,
        Warn.overdispersed,
        Warn.no_better_than_mean,
        Warn.initial_contradicted,
        Warn.period_mismatch,
        Warn.periods_apart,
    )
}


def summarise(
    plan: CountryPlan,
    fit: Ended,
    held_out: Mapping[str, float],
    forecast: ForecastResult,
    backtest: Ended | None,
) -> CountryResult:
    fitted: FitResult = fit.result
    solver = Problem(plan.fit).solver
    system = build_system(plan.fit.with_curves_of(fitted).model)
    estimates = system.vector({name: one.value for name, one in fitted.estimates.items()})
    survey = solver.surveying(np.array(plan.years))
    curves = dict(zip(survey.outputs, solve_verified(survey, estimates).outputs.T, strict=True))
    result = CountryResult(
        summary=[],
        fit=fit.id,
        misfit=fitted.misfit,
        inside_bounds=checks.inside_bounds(plan, fitted),
        held_out=dict(held_out),
        survival=checks.survival(solver, estimates),
        series={
            name: _beside_data(plan.years, plan.given(name), curves[name].tolist())
            for name in SERIES
        },
        forecast=_each_ahead(forecast.time, forecast.series),
        scenarios={
            name: CountryScenario(
                forecast=_each_ahead(forecast.time, one.series),
                infections_averted=_ahead(forecast.time, one.infections_averted, later=1),
                deaths_averted=_ahead(forecast.time, one.deaths_averted, later=1),
            )
            for name, one in forecast.scenarios.items()
        },
        backtest=backtest.result.overall if backtest and backtest.result else [],
        warnings=[],
    )
    warnings = _verdicts(plan, result, fitted) + plan.warnings
    warnings += [
        one.reworded(one.message.removeprefix(f"{fitted.model}: "))
        for one in forecast.warnings
        if one.code not in _NOT_PASSED_ON
    ]
    if backtest and backtest.error:
        warnings.append(Warn.no_backtest(f"There is no backtest. {backtest.error.detail}"))
    elif backtest:
        warnings += [one for one in backtest.result.warnings if one.code == Warn.origin_failed.name]
    result = result.model_copy(update={"warnings": gravest_first(warnings)})
    return result.model_copy(update={"summary": list(findings(plan, result, fitted))})


def _beside_data(years: list[float], series: Series | None, fitted: list[float]) -> CountrySeries:
    values: dict[float, float | None] = {}
    limits: dict[float, float | None] = {}
    for row, time in enumerate(series.time if series else ()):
        assert series is not None
        if not (series.above and series.above[row]):
            (limits if series.below and series.below[row] else values)[time] = series.value[row]
    observed, limit = ([cells.get(year) for year in years] for cells in (values, limits))
    is_given = any(cell is not None for cell in observed + limit)
    return CountrySeries(
        time=years,
        observed=observed if is_given else None,
        limit=limit if any(limit) else None,
        fitted=fitted,
    )


def _each_ahead(time: list[float], each: dict[str, ForecastSeries]) -> dict[str, CountryForecast]:
    """Series have their own anchors and bands, which could put more on treatment than have HIV."""
    found = {name: _ahead(time, one) for name, one in each.items()}
    capped = {
        part: [
            own if own is None or most is None else min(own, most)
            for own, most in zip(
                getattr(found["on_art"], part), getattr(found["prevalence"], part), strict=True
            )
        ]
        for part in ("value", "lower", "upper")
    }
    return found | {"on_art": found["on_art"].model_copy(update=capped)}


def _ahead(time: list[float], series: ForecastSeries | None, later: int = 0) -> CountryForecast:
    """Without the forecast's extra time; with `later`, each year has the next time's value."""
    assert series is not None
    [band], shown = (series.observation or series.curve).bands, slice(later, len(time) - 1 + later)
    values = [value for value in series.point[shown] if value is not None]
    if len(values) < len(time) - 1:
        raise AnalysisError(
            "undefined_observable", "The forecast is undefined; shorten the horizon."
        )
    return CountryForecast(
        time=time[:-1], value=values, lower=band.lower[shown], upper=band.upper[shown]
    )


def _verdicts(plan: CountryPlan, result: CountryResult, fit: FitResult) -> list[Notice]:
    found, bounds = [], result.inside_bounds
    if missed := _over(result.misfit, POOR_FIT):
        message = (
            f"The model misses {missed}, so do not quote its figures. Look at the plot for a "
            "jump in the data, a series in another unit, or migration that the model lacks."
        )
        found.append(Warn.poor_fit(message))
    elif bounds.figures - bounds.inside > _MOST_OUTSIDE * bounds.figures:
        message = (
            f"The fit is outside the published bounds for {bounds.figures - bounds.inside} of "
            f"{bounds.figures} figures. See in the plot whether those years matter to you."
        )
        found.append(Warn.outside_published_bounds(message))
    if apart := _over(result.held_out, _DISAGREEMENT):
        message = (
            f"Given only the other series, the model misses {apart}. It can reconcile them, but "
            "not with its usual rates; migration is a common cause."
        )
        found.append(Warn.series_disagree(message))
    elif (treated := result.misfit.get("on_art", 0.0)) > _DISAGREEMENT:
        message = (
            f"The model misses the number of people on treatment by {treated:.0%}, as it does not "
            "agree with the other series. Do not rely on scenarios that change treatment."
        )
        found.append(Warn.series_disagree(message))
    if odd := _oddities(result, fit):
        message = (
            f"To follow these data the model needs {'; and '.join(odd)}. It is making up for "
            "something that it lacks, so trust its trends more than its scenarios."
        )
        found.append(Warn.implausible_epidemic(message))
    return found + _unlimited(plan, result)


def _over(misfits: Mapping[str, float], limit: float) -> str:
    shares = {SERIES[name]: misfits.get(name, 0.0) for name in EPIDEMIC}
    return " and ".join(f"{text} by {share:.0%}" for text, share in shares.items() if share > limit)


def _oddities(result: CountryResult, fit: FitResult) -> list[str]:
    low, high = PLAUSIBLE_SURVIVAL
    odd = []
    if not low <= result.survival <= high:
        odd.append(f"an untreated survival of {result.survival:.1f} years, not {low:g} to {high:g}")
    extreme = [
        f"{name} = {one.value:.2g} ({_meaning(name)})"
        for name, one in fit.estimates.items()
        if one.at_bound or (one.prior and one.prior.conflicts)
    ]
    return odd + ([f"extreme values: {', '.join(extreme)}"] if extreme else [])


def _meaning(name: str) -> str:
    text = in_full(catalogue()[MODEL].parameters[name]).description or ""
    words = text.partition(",")[0].partition(".")[0]
    return words if words[:2].isupper() else words[0].lower() + words[1:]


def _unlimited(plan: CountryPlan, result: CountryResult) -> list[Notice]:
    plain = result.forecast["new_infections"].value[-1]
    large = [
        name
        for name, one in result.scenarios.items()
        if one.forecast["new_infections"].value[-1] > (1 + _LARGE_CHANGE) * plain
    ]
    if plan.request.population or not large:
        return []
    message = (
        f"Infections rise by over half in {', '.join(large)}, and the model sets them no limit. "
        "If more than a few percent of people live with HIV, give population."
    )
    return [Warn.no_population(message)]
