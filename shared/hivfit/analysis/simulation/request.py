"""What a simulation is asked to do."""

from pydantic import Field

from hivfit.analysis.protocol import Plan
from hivfit.models.document import ModelDocument, ModelReference
from hivfit.models.overrides import Overrides
from hivfit.schema import Moment

SURVEY_POINTS = 257
"""Evenly spaced times that are solved as well, to look for peaks."""


class SimulationRequest(Overrides):
    """Solve a model, with estimated parameters at their first guess."""

    model: ModelReference
    """A name, an id or a model document."""
    times: list[Moment] = Field(min_length=1)
    """In any order; the result keeps it. Like `t0`, they may be dates such as 2021-03-15."""
    t0: Moment | None = None
    """When the initial values hold. The default is the model's own, or the earliest of `times`."""


class SimulationPlan(Plan):
    request: SimulationRequest
    model: ModelDocument
    """With the request's overrides."""
    t0: float
