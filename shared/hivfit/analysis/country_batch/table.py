"""From the result of each area to one table, and the checks over all countries."""

import re
from statistics import median

from hivfit.analysis.areas import AreaRun, pooled_warnings
from hivfit.analysis.backtest_batch.result import pooled
from hivfit.analysis.country.request import SERIES
from hivfit.analysis.country.result import (
    PLAUSIBLE_SURVIVAL,
    POOR_FIT,
    CountryResult,
    InsideBounds,
    worst,
)
from hivfit.analysis.country_batch.result import (
    CountryBatchResult,
    CountryOutcome,
    CountryTotals,
    Outlook,
)
from hivfit.schema import Notice
from hivfit.warning_codes import Warn


def summarise(runs: list[tuple[AreaRun, CountryResult | None]]) -> CountryBatchResult:
    coded = [bool(re.fullmatch("[A-Za-z]{2,3}", run.code or "")) for run, _ in runs]
    areas = [
        _outcome(run, result, is_coded or not any(coded))
        for (run, result), is_coded in zip(runs, coded, strict=True)
    ]
    results = [
        result for area, (_, result) in zip(areas, runs, strict=True) if result and area.is_country
    ]
    return CountryBatchResult(
        totals=_totals(results),
        backtest=pooled(row for result in results for row in result.backtest),
        areas=areas,
        warnings=_clashes(areas) + pooled_warnings(areas),
    )


def _outcome(run: AreaRun, result: CountryResult | None, is_country: bool) -> CountryOutcome:
    if result is None:
        return CountryOutcome(**dict(run), is_country=is_country)
    outlook = {
        name: Outlook(
            year=result.series[name].time[-1],
            fitted=result.series[name].fitted[-1],
            forecast_year=ahead.time[-1],
            forecast=ahead.value[-1],
            lower=ahead.lower[-1],
            upper=ahead.upper[-1],
        )
        for name, ahead in result.forecast.items()
    }
    return CountryOutcome(
        **dict(run),
        is_country=is_country,
        misfit=worst(result.misfit),
        inside_bounds=result.inside_bounds,
        held_out=result.held_out,
        survival=result.survival,
        outlook=outlook,
    )


def _totals(results: list[CountryResult]) -> CountryTotals:
    misfits, (low, high) = [worst(one.misfit) for one in results], PLAUSIBLE_SURVIVAL
    held_out = {
        name: [one.held_out[name] for one in results if name in one.held_out] for name in SERIES
    }
    return CountryTotals(
        countries=len(results),
        fitted_within_10_percent=sum(misfit <= POOR_FIT for misfit in misfits),
        median_misfit=median(misfits) if misfits else None,
        inside_bounds=InsideBounds(
            inside=sum(one.inside_bounds.inside for one in results),
            figures=sum(one.inside_bounds.figures for one in results),
        ),
        median_held_out={name: median(errors) for name, errors in held_out.items() if errors},
        plausible_survival=sum(low <= one.survival <= high for one in results),
    )


def _clashes(areas: list[CountryOutcome]) -> list[Notice]:
    """One file has one unit for a series, so what shows in most areas is true of the rest."""
    errors = [
        (one.name, one.error) for one in areas if one.error and one.error.code == "clashing_units"
    ]
    if 4 * len(errors) < len(areas):
        return []
    name, error = errors[0]
    message = (
        f"The series differ in their units in {len(errors)} of {len(areas)} areas, and so probably "
        f"in all. {name}: {error.detail}"
    )
    return [Warn.implausible_scale(message)]
