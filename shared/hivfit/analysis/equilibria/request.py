"""What can be asked about a model's equilibria."""

from typing import Annotated

from pydantic import Field

from hivfit.analysis.protocol import Plan
from hivfit.models.document import ModelDocument, ModelReference, Range
from hivfit.models.overrides import Overrides
from hivfit.schema import Count, Name, Notice, Number, Schema, Seed, Time

_Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]


class PhasePortraitRequest(Schema):
    """The plane of two states, in which to show how the model moves."""

    x: Name
    """The state on the horizontal axis."""
    y: Name
    """The state on the vertical axis."""
    x_range: Range | None = None
    """By default it covers the equilibria and the trajectory from the initial values."""
    y_range: Range | None = None
    """As `x_range`."""
    grid: Count = Field(default=21, ge=2, le=101)
    """Points of the vector field along each axis."""
    starts: list[_Pair] | None = Field(default=None, max_length=50)
    """The [x, y] at which further trajectories begin. By default, up to four across the plane."""
    duration: Annotated[Time, Field(gt=0)] | None = None
    """How long trajectories run. By default it follows from the eigenvalues."""


class ParameterSweepRequest(Schema):
    """Values of one parameter at which to find R0 and the equilibria again."""

    parameter: Name
    """Parameters and initial values that are expressions of it follow it."""
    values: list[Number] = Field(min_length=1, max_length=200)
    """In any order; the result keeps it."""


class EquilibriaRequest(Overrides):
    """Find R0, the equilibria and their stability. Give either `model` or `fit`."""

    model: ModelReference | None = None
    """A name, an id or a model document. Estimated parameters are at their first guess."""
    fit: Name | None = None
    """The id of a fit, whose model is taken at the estimates."""
    t0: Time | None = None
    """Rates that change with time are held at this time. The default is the fit's or the model's
    t0, or 0."""
    symbolic: bool = True
    """Whether to derive formulas and try to prove that no equilibrium is missing."""
    portrait: PhasePortraitRequest | None = None
    """Asks for the data of a phase portrait."""
    sweep: ParameterSweepRequest | None = None
    """Asks for the data of a bifurcation diagram."""
    seed: Seed = 0
    """For the starting points of the numerical search."""


class EquilibriaPlan(Plan):
    request: EquilibriaRequest
    model: ModelDocument
    """With the fit's estimates and the request's overrides."""
    t0: float
    symbolic_seconds: float
    warnings: list[Notice]
    verdict: str | None = None
