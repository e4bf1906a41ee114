"""What an interval takes from its fit: the estimates, the noise, and the doubts about both."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import chdtrc, chdtri, fdtri

from hivfit.analysis.fit import Fit, FitPlan, FitResult
from hivfit.analysis.fitting.freedom import even_freedoms
from hivfit.analysis.fitting.noise import COUNTS, lay_out
from hivfit.analysis.fitting.observations import gather
from hivfit.analysis.fitting.result import Estimate
from hivfit.analysis.protocol import Lookup
from hivfit.errors import InputError
from hivfit.schema import Notice, Number

Confidence = Annotated[Number, Field(ge=0.5, le=0.999)]

# These speak of standard errors or criteria, which the intervals here do not use.
_NOT_INHERITED = ("poorly_determined", "too_few_points", "no_degrees_of_freedom", "at_bound")
_IMPLAUSIBLE = 0.001


def usable_fit(fit_id: str, lookup: Lookup) -> tuple[FitPlan, FitResult]:
    """Raises `InputError` for a fit that cannot have intervals."""
    try:
        fit = lookup.succeeded(Fit.kind, fit_id)
    except InputError as error:
        raise InputError(error.code, error.detail, ("fit",)) from None
    if fit.plan.request.method == "integral":
        detail = 'Integral matching has no noise model; fit with "start_from": "integral" instead.'
        raise InputError("invalid_noise", detail, ("fit",))
    if not estimated(fit.result):
        detail = "That fit estimates no parameter, so there is nothing to give an interval for."
        raise InputError("nothing_estimated", detail, ("fit",))
    if lay_out(fit.plan, gather(fit.plan)).estimated:
        check_scatter(fit.result, "give the series a known sd")
    return fit.plan, fit.result


def check_scatter(result: FitResult, remedy: str) -> None:
    """Refuse a fit whose residuals cannot tell how large the noise is."""
    rows = sum(len(series.time) for series in result.series.values())
    exact = result.sse == 0 or any(one.code == "exact_fit" for one in result.warnings)
    if exact or rows <= len(estimated(result)):
        detail = (
            f"That fit is exact, or has no more observations ({rows}) than parameters, so its "
            f"residuals say nothing of the noise. Add data, or {remedy}."
        )
        raise InputError("no_degrees_of_freedom", detail, ("fit",))


def estimated(result: FitResult) -> dict[str, Estimate]:
    return {name: one for name, one in result.parameters.items() if one.estimated}


def threshold(plan: FitPlan, result: FitResult, confidence: float) -> tuple[float, float | None]:
    """The rise in -2 log likelihood that ends an interval, and the freedom of its F law, if any.

    Of several groups with an estimated spread, the one that asks for the most decides.
    """
    data = gather(plan)
    noise, found = lay_out(plan, data), []
    even = even_freedoms(noise, len(estimated(result)))
    for index, name in enumerate(data.names):
        group = noise.group[data.output == index][0]
        if math.isnan(noise.groups[group].known):
            own = result.noise[name].degrees_of_freedom if result.noise else None
            freedom, rows = own or float(even[group]), int((noise.group == group).sum())
            found.append((rows * math.log1p(fdtri(1, freedom, confidence) / freedom), freedom))
    return max(found) if found else (float(chdtri(1, 1 - confidence)), None)


def inherited_warnings(result: FitResult) -> list[Notice]:
    return [one for one in result.warnings if one.code not in _NOT_INHERITED]


def overdispersion(plan: FitPlan, result: FitResult) -> list[Notice]:
    """Pearson's test of each series whose noise is taken as known."""
    data = gather(plan)
    noise, wide = lay_out(plan, data), []
    for index, name in enumerate(data.names):
        own = data.output == index
        group, rows = noise.groups[noise.group[own][0]], own & ~data.below
        if math.isnan(group.known) or not rows.any():
            continue
        seen, mean = data.value[rows], np.array(result.series[name].fitted)[~data.below[own]]
        with np.errstate(all="ignore"):
            if group.distribution in COUNTS:
                extra = 0.0 if group.distribution == "poisson" else mean**2 / group.known
                squares = (seen - mean) ** 2 / (mean + extra)
            else:
                errors = np.log(seen / mean) if group.distribution == "log-normal" else seen - mean
                squares = (errors * noise.precision[rows]) ** 2
        if chdtrc(rows.sum(), np.nansum(squares)) < _IMPLAUSIBLE:
            wide.append(name)
    message = (
        f"The scatter of {', '.join(wide)} is far more than the stated noise allows, so the "
        "intervals are too narrow. Let the sd be estimated, or use negative-binomial noise."
    )
    return [Notice(code="overdispersed", message=message)] if wide else []
