"""What a fit is asked to do."""

from hivfit.analysis.protocol import Plan
from hivfit.inference.estimators import estimator_for
from hivfit.inference.estimators.protocol import Estimator
from hivfit.inference.settings import FitSettings, Specification
from hivfit.models.document import ModelReference
from hivfit.schema import Notice


class FitRequest(FitSettings):
    """Estimate a model's parameters from a data set."""

    model: ModelReference
    """A name, an id or a model document."""


class FitPlan(Specification, Plan):
    request: FitRequest
    warnings: list[Notice]

    @property
    def estimator(self) -> Estimator:
        return estimator_for(self.request)
