"""Information criteria and Akaike weights (Burnham and Anderson, 2002)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hivfit.schema import Notice
from hivfit.warning_codes import Warn


@dataclass(frozen=True)
class Criteria:
    aic: float | None
    aicc: float | None
    bic: float | None
    warnings: list[Notice]


def least_squares_criteria(sse: float, n: int, k: float, exact: bool = False) -> Criteria:
    """`exact` says that the SSE is 0 but for rounding, which would then decide any ranking."""
    if exact or sse <= 0:
        message = (
            "The model passes through the observations (an SSE is 0 to the solver's accuracy), "
            "so AIC, AICc and BIC are undefined."
        )
        return Criteria(None, None, None, [Warn.exact_fit(message)])
    return likelihood_criteria(n * (math.log(sse) - math.log(n)), n, k)


def likelihood_criteria(deviance: float, n: int, k: float) -> Criteria:
    """`deviance` is -2 log likelihood, but for a constant that all candidates share."""
    aic, bic = deviance + 2 * k, deviance + k * math.log(n)
    if n <= k + 1:
        message = (
            f"AICc needs n > k + 1, and here n = {n} and k = {k:.4g}. "
            "Add observations or estimate fewer parameters."
        )
        return Criteria(aic, None, bic, [Warn.too_few_points(message)])
    return Criteria(aic, aic + 2 * k * (k + 1) / (n - k - 1), bic, [])


def akaike_weights(scores: Sequence[float]) -> list[float]:
    lowest = min(scores, default=0.0)
    likelihoods = [math.exp((lowest - score) / 2) for score in scores]
    return [likelihood / sum(likelihoods) for likelihood in likelihoods]
