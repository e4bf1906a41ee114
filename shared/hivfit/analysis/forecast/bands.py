"""From a forecast's replicates to its bands."""

import numpy as np

from hivfit.analysis.forecast.projection import Projection
from hivfit.analysis.forecast.request import ForecastPlan, ForecastRequest
from hivfit.analysis.forecast.result import (
    ForecastBand,
    ForecastQuantiles,
    ForecastResult,
    ForecastSeries,
    ScenarioOutcome,
)
from hivfit.models.evaluate import Array
from hivfit.schema import Notice, finite_list
from hivfit.warning_codes import Warn
from hivfit.warning_order import in_order

# Replicates beyond each end of a band, below which that end is mostly chance.
_FEWEST_IN_TAIL = 5


def summarise(plan: ForecastPlan, replicates: Array) -> ForecastResult:
    """`replicates` holds their tables, one after another."""
    request, warnings = plan.request, list(plan.warnings)
    point = np.zeros((len(plan.times), plan.width))
    for source in plan.sources:
        table, doubts = Projection(plan, source).point()
        point += source.member.weight * table
        warnings += doubts
    tables = replicates.reshape(-1, *point.shape)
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
        calendar=plan.sources[0].plan.model.calendar,
        verdict=plan.verdict,
        series=series,
        scenarios=scenarios,
        bands=plan.bands,
        replicates=request.replicates,
        failed=request.replicates - len(kept),
        warnings=in_order(warnings + _doubts(request, len(kept), bool(defined.all()))),
    )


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
        warnings.append(Warn.failed_refits(message))
    if kept < (needed := round(2 * _FEWEST_IN_TAIL / (1 - widest))):
        message = (
            f"{kept} replicates are too few to place the ends of a {100 * widest:g}% band. "
            f"Use at least {needed:,}."
        )
        warnings.append(Warn.few_replicates(message))
    if not defined:
        message = "Some values are null: an observable is undefined, or a period begins before t0."
        warnings.append(Warn.undefined_observable(message))
    return warnings
