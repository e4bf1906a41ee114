"""What the analysis of many countries reports."""

from pydantic import Field

from hivfit.analysis.areas import AreaRun
from hivfit.analysis.backtest_batch.result import PooledScores
from hivfit.analysis.country.result import InsideBounds
from hivfit.schema import Result, Schema


class Outlook(Schema):
    """One quantity in the last year of the data, by the fit, and in the last year forecast."""

    year: float
    fitted: float
    forecast_year: float
    forecast: float
    lower: float | None
    upper: float | None


class CountryOutcome(AreaRun):
    """One area's checks and forecast. Its job has the rest."""

    is_country: bool
    """False for a region or the world: an area without an ISO code, where others have one."""
    misfit: float | None = None
    """The worst of `prevalence`, `new_infections` and `deaths`."""
    inside_bounds: InsideBounds | None = None
    held_out: dict[str, float] = Field(default_factory=dict)
    survival: float | None = None
    outlook: dict[str, Outlook] = Field(default_factory=dict)
    """By series."""


class CountryTotals(Schema):
    """The checks over all countries with a result. Regions, being their sums, are left out."""

    countries: int
    fitted_within_10_percent: int
    median_misfit: float | None
    inside_bounds: InsideBounds
    median_held_out: dict[str, float]
    """By series."""
    plausible_survival: int
    """How many have an untreated survival of 8 to 13 years."""


class CountryBatchResult(Result):
    """A result or a reason for every area."""

    totals: CountryTotals
    backtest: list[PooledScores]
    """Over the countries, by series. Empty without `origins`."""
    areas: list[CountryOutcome]
    """In the order of the request."""
