"""What a Monte Carlo run is asked to do, and its checks."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.protocol import Plan
from hivfit.inference.estimation import Estimate
from hivfit.limits import Limits
from hivfit.schema import Count, Name, Notice, Number, Schema, Seed


class MonteCarloSettings(Schema):
    noise_levels: list[Annotated[Number, Field(ge=0, le=1e50)]] = Field(
        default=[0.0, 0.05, 0.3], min_length=1, max_length=20
    )
    """Standard deviations of the added noise; 0.05 is 5%."""
    replicates: Count = 1000
    """Refits at each level."""
    perturbation: Literal["relative", "absolute", "residuals", "fit"] = "relative"
    """With fitted values y: y (1 + level z), y + level z, or the observations + y level z. `fit`
    draws from the fit's own noise model, at the one level 1."""

    @model_validator(mode="before")
    @classmethod
    def _own_noise_has_one_level(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("perturbation") != "fit":
            return data
        if data.get("noise_levels", [1]) != [1]:
            raise ValueError('"perturbation": "fit" sets the noise itself; leave noise_levels out')
        return {**data, "noise_levels": [1]}


class MonteCarloRequest(MonteCarloSettings):
    """Take a fit as the truth, add noise to its output, and refit with its own settings."""

    fit: Name
    """The id of a fit that succeeded."""
    seed: Seed = 0
    """Fixes the noise, whatever the number of workers or replicates."""


class MonteCarloPlan(Plan):
    request: MonteCarloRequest
    fit: FitPlan
    truth: dict[str, Estimate]
    """The fit's estimated parameters."""
    share: float
    """The size of the noise at level 1, as a share of the fitted values."""
    warnings: list[Notice] = Field(default_factory=list)
    """The fit's serious ones, unless a study gives them."""
    verdict: str | None = None


def check_settings(settings: MonteCarloSettings, estimated: int, limits: Limits) -> None:
    limits.check("max_replicates", settings.replicates, "replicates a level", ("replicates",))
    values = settings.replicates * len(settings.noise_levels) * estimated
    limits.check("max_refit_values", values, "estimates over all refits", ("replicates",))


def plan_monte_carlo(request: MonteCarloRequest, fit: FitPlan, result: FitResult) -> MonteCarloPlan:
    size = max(float(np.sqrt(np.mean(result.fitted**2))), 1e-200)
    scatter = np.concatenate([series.residual for series in result.series.values()])
    shares = {"absolute": 1 / size, "fit": float(np.sqrt(np.mean(scatter**2))) / size}
    share = shares.get(request.perturbation, 1.0)
    return MonteCarloPlan(
        request=request, fit=fit, truth=result.estimates, share=share, verdict=result.verdict
    )
