"""What a backtest of many areas is asked to do."""

from typing import ClassVar

from pydantic import Field

from hivfit.analysis.areas import Area, AreasPlan
from hivfit.analysis.backtest.request import BacktestRequest


class BacktestBatchRequest(BacktestRequest):
    """Run the same backtest on each of several areas."""

    # As a class variable it is no longer a field.
    dataset: ClassVar[None] = None  # type: ignore[misc]
    areas: list[Area] = Field(min_length=1)
    """An area that fails does not stop the others."""


class BacktestBatchPlan(AreasPlan):
    request: BacktestBatchRequest
