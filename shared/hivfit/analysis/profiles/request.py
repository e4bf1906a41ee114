"""What profiles are asked to do."""

from pydantic import Field

from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.intervals import Confidence
from hivfit.analysis.protocol import Plan
from hivfit.inference.estimation import Estimate
from hivfit.schema import Count, Name, Notice, Schema


class ProfilesRequest(Schema):
    """Find the values of each parameter that fit nearly as well as the estimate."""

    fit: Name
    """The id of a fit that succeeded."""
    profile: list[Name] | None = Field(default=None, min_length=1, max_length=1000)
    """The parameters to profile. By default, all that the fit estimates."""
    confidence: Confidence = 0.95
    """The share of data sets in which an interval should hold the truth."""
    starts: Count = 60
    """Searches for other optima, from the fit's own sequence of starts."""


class ProfilesPlan(Plan):
    request: ProfilesRequest
    fit: FitPlan
    estimates: dict[str, Estimate]
    names: list[str]
    """The parameters to profile, one to a chunk."""
    threshold: float
    degrees_of_freedom: float | None
    warnings: list[Notice]
    """The doubts about the fit that carry over."""
    verdict: str | None = None
