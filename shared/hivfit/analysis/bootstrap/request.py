"""What a bootstrap is asked to do, and its checks."""

from typing import Literal

import numpy as np

from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.intervals import Confidence, check_scatter
from hivfit.analysis.protocol import Plan
from hivfit.errors import InputError
from hivfit.inference.estimation import Estimate
from hivfit.inference.noise import COUNTS, lay_out
from hivfit.inference.observations import gather
from hivfit.inference.replicates.residuals import Residuals
from hivfit.schema import Count, Name, Notice, Schema, Seed

_FEWEST_ROWS = 4


class BootstrapRequest(Schema):
    """Draw new data around a fit, refit each set with the fit's settings, and take percentiles."""

    fit: Name
    """The id of a fit that succeeded."""
    resample: Literal["parametric", "residuals"] = "parametric"
    """Draw from the fit's noise model, or resample its residuals in blocks."""
    block_length: Count | None = None
    """For `residuals`: observations in a block. By default it follows their autocorrelation."""
    replicates: Count = 1000
    """Data sets to draw and refit."""
    confidence: Confidence = 0.95
    """The share of the replicates that an interval holds."""
    seed: Seed = 0
    """Fixes the draws, whatever the number of workers or replicates."""


class BootstrapPlan(Plan):
    request: BootstrapRequest
    fit: FitPlan
    estimates: dict[str, Estimate]
    r0: float | None
    block_length: int | None
    warnings: list[Notice]
    """The doubts about the fit that carry over."""
    verdict: str | None = None


def choose_block_length(plan: FitPlan, result: FitResult, asked: int | None) -> int:
    """Raises `InputError` if this fit's residuals cannot be resampled in such blocks."""
    data = gather(plan)
    noise, shortest = lay_out(plan, data), int(np.bincount(data.output).min())
    if data.censored.any() or any(group.distribution in COUNTS for group in noise.groups):
        detail = 'Counts and limits have no residuals to exchange; use "resample": "parametric".'
        raise InputError("invalid_noise", detail, ("resample",))
    check_scatter(result, "use the parametric method with a known sd")
    if shortest < _FEWEST_ROWS:
        detail = (
            f"A series has {shortest} observation(s) and resampling needs {_FEWEST_ROWS}; "
            'use "resample": "parametric".'
        )
        raise InputError("too_few_points", detail, ("resample",))
    if asked and asked > shortest // 2:
        detail = f"Blocks of {asked} are over half the shortest series; use up to {shortest // 2}."
        raise InputError("invalid_block_length", detail, ("block_length",))
    return asked or Residuals(data, noise, result.fitted).block_length()
