"""What a fit is asked to do."""

from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.protocol import Plan
from hivfit.inference.estimators import estimator_for
from hivfit.inference.estimators.protocol import Estimator
from hivfit.inference.settings import FitSettings, Specification
from hivfit.models.curves import with_values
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

    def with_curves_of(self, result: FitResult) -> "FitPlan":
        """For what builds on the fit, which then needs the estimates of its parameters alone."""
        values = {name: curve.value for name, curve in result.estimated_curves.items()}
        return self.model_copy(update={"model": with_values(self.model, values)})
