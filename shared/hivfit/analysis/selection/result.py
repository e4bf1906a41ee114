"""What a selection reports."""

from hivfit.analysis.fit.result import FitResult
from hivfit.schema import Failure, FittedResult, Schema


class Candidate(Schema):
    """One row of a ranking. Numbers that cannot be had are null."""

    model: str
    fit: str
    """The id of this model's fit."""
    sse: float | None = None
    n: int | None = None
    k: int | None = None
    k_effective: float | None = None
    """What the criteria take for k, if the model has priors or curves."""
    aic: float | None = None
    aicc: float | None = None
    bic: float | None = None
    delta: float | None = None
    """AICc above the lowest."""
    weight: float | None = None
    """Akaike weight; the weights sum to 1."""
    error: Failure | None = None
    """Why the model could not be fitted."""


class SelectionResult(FittedResult):
    """Models in order of merit."""

    ranking: list[Candidate]
    """Best first. Models without an AICc come last, and those that failed after them."""
    best: FitResult | None
    """The winner's fit. Null if no model has an AICc."""
