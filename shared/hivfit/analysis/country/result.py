"""What the analysis of a country reports."""

from collections.abc import Mapping

from hivfit.analysis.backtest.result import BacktestRow
from hivfit.analysis.country.request import EPIDEMIC
from hivfit.schema import Result, Schema

CLOSE_FIT, POOR_FIT = 0.05, 0.1
"""Misfits. Past the second, a result is not to be quoted."""
PLAUSIBLE_SURVIVAL = 8.0, 13.0


def worst(misfit: Mapping[str, float]) -> float:
    """Of the series by which a fit is judged."""
    return max(misfit.get(name, 0.0) for name in EPIDEMIC)


class CountrySeries(Schema):
    """One quantity in each year of the data. People living or treated are counted at its end."""

    time: list[float]
    observed: list[float | None] | None
    """Null for a series that was not given, and in a year with no figure or only a limit."""
    limit: list[float | None] | None
    """The figure in a year for which one such as `<500` was published. Null if there is none."""
    fitted: list[float]


class CountryForecast(Schema):
    """One quantity in each year ahead, with its 95% band."""

    time: list[float]
    value: list[float]
    lower: list[float | None]
    upper: list[float | None]


class CountryScenario(Schema):
    """A scenario, and its gain over the forecast. A negative gain is harm."""

    forecast: dict[str, CountryForecast]
    """Its bands are of the model's curve, without the scatter of published figures."""
    infections_averted: CountryForecast
    """In total, up to the end of each year."""
    deaths_averted: CountryForecast


class InsideBounds(Schema):
    """How many of the figures with published bounds the fit lies within."""

    inside: int
    figures: int


class CountryResult(Result):
    """A country's fit, its checks, a forecast and scenarios."""

    summary: list[str]
    """The findings, in plain sentences."""
    fit: str
    """The id of the fit, which has the estimates and the curves."""
    misfit: dict[str, float]
    """For each series with measured values, as in a fit; 0.05 is 5%."""
    inside_bounds: InsideBounds
    held_out: dict[str, float]
    """The misfit of each series when the model is fitted to the others alone."""
    survival: float
    """Median years from infection to death from AIDS, without treatment."""
    series: dict[str, CountrySeries]
    """For `prevalence`, `new_infections`, `deaths` and `on_art`."""
    forecast: dict[str, CountryForecast]
    """It starts from the latest figures. The band is where a future figure may fall."""
    scenarios: dict[str, CountryScenario]
    backtest: list[BacktestRow]
    """By series, the scores of the forecasts from `origins`. Empty without them."""
