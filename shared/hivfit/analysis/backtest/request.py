"""What a backtest is asked to do."""

from typing import Annotated

from pydantic import Field

from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.forecast.request import BandSettings, Duration
from hivfit.analysis.protocol import Plan
from hivfit.analysis.selection.request import SelectionRequest
from hivfit.schema import Count, Failure, Moment, Schema

DEFAULT_ORIGINS = 5


class BacktestRequest(BandSettings, SelectionRequest):
    """Fit each model to the data up to each origin, forecast, and score against what followed."""

    horizon: Duration
    """Observations up to this long after an origin are scored."""
    origins: Annotated[list[Moment], Field(min_length=1)] | None = None
    """The last time that each fit sees. The default is the data's five latest times that have a
    whole horizon after them."""
    baseline_points: Annotated[Count, Field(ge=3)] = 5
    """How many of the latest distinct times the baselines are drawn from."""


class Trial(Schema):
    """One model at one origin: a fit to run, or why there can be none."""

    model: str
    origin: float
    times: list[float]
    """Those of the observations to forecast."""
    fit: FitPlan | None = None
    error: Failure | None = None


class BacktestPlan(Plan):
    request: BacktestRequest
    whole: FitPlan
    """The first model on all of the data. It is never run, and names the observations."""
    trials: list[Trial]
