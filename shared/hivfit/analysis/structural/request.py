"""What a structural identifiability analysis is asked to do."""

from pydantic import Field

from hivfit.analysis.protocol import Plan
from hivfit.models.document import ModelDocument, ModelReference
from hivfit.models.overrides import Overrides
from hivfit.schema import Name, Time


class StructuralRequest(Overrides):
    """Ask which parameters perfect, continuous observations would determine."""

    model: ModelReference
    """A name, an id or a model document. Its estimated parameters are the unknowns; if it marks
    none, all its parameters are."""
    observables: list[Name] | None = Field(default=None, min_length=1)
    """What is observed. The default is the model's declared observables, or else every state."""
    initial_known: bool = Field(default=True, strict=True)
    """Whether the model's initial values hold, as in a fit. If not, each is one more unknown."""
    t0: Time = 0.0
    """When observation starts; if left out, at any `t0` that the model has. It matters only to a
    model that uses `t`."""


class StructuralPlan(Plan):
    request: StructuralRequest
    model: ModelDocument
    """With the request's overrides."""
    observables: list[str]
    max_symbolic_seconds: float
