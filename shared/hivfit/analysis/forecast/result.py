"""What a forecast reports."""

from typing import Literal

from hivfit.models.calendar import Calendar
from hivfit.schema import FittedResult, Schema

Bands = Literal["bootstrap", "hessian"]


class ForecastMember(Schema):
    """One model's share in a forecast."""

    model: str
    fit: str
    """The id of its fit."""
    weight: float
    """Its share of the point forecast; the weights sum to 1."""
    replicates: int
    """Its share of the replicates."""


class ForecastBand(Schema):
    """A central interval at each time. An end that cannot be had is null."""

    level: float
    """The share of replicates between the two ends."""
    lower: list[float | None]
    upper: list[float | None]


class ForecastQuantiles(Schema):
    """How the replicates of one quantity spread, at each time."""

    median: list[float | None]
    bands: list[ForecastBand]
    """Narrowest first."""


class ForecastSeries(Schema):
    """One quantity at each of the forecast's times."""

    point: list[float | None]
    """At the estimates; for a selection, the weighted mean of its models."""
    curve: ForecastQuantiles
    """Where the model's own curve may lie."""
    observation: ForecastQuantiles | None = None
    """Where a new observation may fall. Only for the baseline of a series that was fitted."""


class ScenarioOutcome(Schema):
    """A scenario, and its gain over the baseline. A negative gain is harm."""

    series: dict[str, ForecastSeries]
    """By observable."""
    infections_averted: ForecastSeries | None
    """In total up to each time. Null if no flow or observable counts infections."""
    deaths_averted: ForecastSeries | None
    """In total up to each time. Null if no observable counts deaths."""


class ForecastResult(FittedResult):
    """The baseline and each scenario, with bands."""

    members: list[ForecastMember]
    """The fit, or the selection's models with the heaviest first."""
    time: list[float]
    calendar: Calendar | None = None
    """What dates the times stand for. Null unless the model has a `time_unit`."""
    series: dict[str, ForecastSeries]
    """The baseline, in which no parameter changes, by observable."""
    scenarios: dict[str, ScenarioOutcome]
    bands: Bands = "bootstrap"
    """Where they come from."""
    replicates: int
    failed: int
    """Replicates whose refit or projection failed. The bands leave them out."""
