"""What a backtest reports."""

from hivfit.schema import Failure, Result, Schema


class Prediction(Schema):
    """A forecast of one observation."""

    point: float
    median: float
    lower: list[float]
    """One for each of the result's `levels`."""
    upper: list[float]


class BacktestScores(Schema):
    """Means over forecasts. Errors are in the series' unit, and lower is better."""

    mae: float
    """Mean absolute error of the point forecast."""
    coverage: list[float]
    """For each of the result's `levels`, the share of observations inside that band."""
    wis: float
    """Weighted interval score (Bracher et al. 2021), over the median and every band."""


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
