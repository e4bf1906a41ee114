"""What a backtest of many areas reports."""

from collections.abc import Iterable
from statistics import geometric_mean

from pydantic import Field

from hivfit.analysis.areas import AreaRun
from hivfit.analysis.backtest.result import BASELINES, BacktestRow
from hivfit.schema import Result, Schema

# Of a series' size. Rounded figures often lie exactly on a baseline, and a ratio needs a floor.
_LEAST_ERROR = 0.002


class PooledScores(Schema):
    """A model beside the baselines, over all areas in which a series was scored."""

    model: str
    series: str
    areas: int
    n: int
    """Forecasts scored."""
    baseline: float
    """The geometric mean over areas of the model's mean absolute error over the straight line's,
    each taken as at least 0.2% of the series. Below 1, the model is better."""
    log_linear: float | None
    """The same against a line through the logarithms, where there is one."""
    last_value: float | None
    """The same against the latest observation."""
    coverage: list[float]
    """For each of the bands, the share of all observations inside it."""


class AreaBacktest(AreaRun):
    """One area's scores."""

    overall: list[BacktestRow] = Field(default_factory=list)
    """By series and model."""


class BacktestBatchResult(Result):
    """How well each model would have forecast, over many areas."""

    levels: list[float]
    """The bands that are scored, narrowest first."""
    pooled: list[PooledScores]
    """By series and model."""
    areas: list[AreaBacktest]
    """In the order of the request."""


def pooled(rows: Iterable[BacktestRow]) -> list[PooledScores]:
    """From the `overall` rows of each area."""
    groups: dict[tuple[str, str], list[BacktestRow]] = {}
    for row in rows:
        groups.setdefault((row.series, row.model), []).append(row)
    found = []
    for (series, model), group in sorted(groups.items()):
        n = sum(row.n for row in group)
        inside = zip(
            *([row.n * share for share in row.forecast.coverage] for row in group), strict=True
        )
        ratios = {field: _ratio(group, field) for field in BASELINES}
        fields = {"model": model, "series": series, "areas": len(group), "n": n, **ratios}
        found.append(
            PooledScores.model_validate({**fields, "coverage": [sum(one) / n for one in inside]})
        )
    return found


def _ratio(rows: list[BacktestRow], baseline: str) -> float | None:
    ratios = []
    for row in rows:
        if rival := getattr(row, baseline):
            floor = max(_LEAST_ERROR * (row.size or 0.0), 1e-100)
            ratios.append(max(row.forecast.mae, floor) / max(rival.mae, floor))
    return geometric_mean(ratios) if ratios else None
