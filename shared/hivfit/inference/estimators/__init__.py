"""The ways to estimate a model's parameters, and the one place where a request chooses one."""

from hivfit.inference.estimators.integral import IntegralMatching, OptimiserFromIntegral
from hivfit.inference.estimators.optimiser import Optimiser
from hivfit.inference.estimators.protocol import Estimator
from hivfit.inference.settings import FitSettings


def estimator_for(settings: FitSettings) -> Estimator:
    if settings.method == "integral":
        return IntegralMatching(settings)
    if settings.start_from == "integral":
        return OptimiserFromIntegral(settings)
    return Optimiser(settings)
