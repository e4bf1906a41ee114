"""What a batch reports."""

from pydantic import Field

from hivfit.analysis.monte_carlo.result import NoiseLevel
from hivfit.analysis.selection.result import Candidate
from hivfit.inference.estimation import Estimate
from hivfit.schema import Failure, Notice, Result, Schema


class AreaOutcome(Schema):
    """One area of a batch: its best model, or in `error` the reason why it has none."""

    name: str
    code: str | None
    population: float | None = None
    """The value that the models were given."""
    t0: float | None = None
    """When the models start, and so the time of `population`."""
    study: str | None = None
    """The id of the area's study. Null if none could be planned."""
    model: str | None = None
    """The one with the lowest AICc."""
    weight: float | None = None
    """Its Akaike weight among this area's models."""
    sse: float | None = None
    aicc: float | None = None
    """It compares models within the area, never one area with another."""
    misfit: float | None = None
    """Root of squared residuals over squared observations, in the worst series; 0.05 is 5%."""
    r0: float | None = None
    estimates: dict[str, Estimate] = Field(default_factory=dict)
    """The best model's estimated parameters."""
    identifiable: dict[str, bool] = Field(default_factory=dict)
    """By parameter, whether it is so at every noise level. Empty without a Monte Carlo run."""
    levels: list[NoiseLevel] = Field(default_factory=list)
    """The best model's ARE table."""
    ranking: list[Candidate] = Field(default_factory=list)
    """Every model, best first."""
    warnings: list[Notice]
    """From the reading of its figures and from its study."""
    error: Failure | None = None


class BatchResult(Result):
    """A result or a reason for every area."""

    areas: list[AreaOutcome]
    """In the order of the request."""
    fitted: int
    """How many areas have a best model."""
    unfitted: int
    """How many have an `error` instead."""
