"""What a backtest reports."""

from hivfit.schema import Failure, Result, Schema

BASELINES = {"baseline": "straight line", "log_linear": "log-linear", "last_value": "last value"}
"""What each is called, by its field."""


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
    log_linear: Prediction | None = None
    """That of a straight line through the logarithms. Null unless the values are all above 0."""
    last_value: Prediction | None = None
    """That of the latest observation, with the bands of a random walk."""


class BacktestRow(Schema):
    """A model and the baselines, scored on the same observations."""

    model: str
    series: str
    lead: float | None
    """Null for all leads together."""
    n: int
    """Forecasts scored."""
    size: float | None = None
    """The mean size of their observations."""
    forecast: BacktestScores
    """The model's scores."""
    baseline: BacktestScores
    """The straight line's scores."""
    log_linear: BacktestScores | None = None
    """Null unless it has a forecast of each of these observations."""
    last_value: BacktestScores | None = None

    @property
    def errors(self) -> list[float | None]:
        """The mean absolute error of the model, and then of each of `BASELINES`."""
        scores = self.forecast, self.baseline, self.log_linear, self.last_value
        return [one.mae if one else None for one in scores]


class BacktestResult(Result):
    """How well each model would have forecast, beside simple baselines."""

    levels: list[float]
    """The bands that are scored, narrowest first."""
    overall: list[BacktestRow]
    """By series and model."""
    by_lead: list[BacktestRow]
    """By series, model and lead."""
    targets: list[BacktestTarget]
    runs: list[BacktestRun]
