"""What profiles and the bootstrap take from their fit."""

from typing import Annotated

from pydantic import Field

from hivfit.analysis.fit.job import find_fit
from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.protocol import Lookup
from hivfit.errors import InputError
from hivfit.inference.estimators.protocol import Use
from hivfit.inference.noise import lay_out
from hivfit.inference.observations import gather
from hivfit.schema import Notice, Number
from hivfit.warning_codes import Warn

Confidence = Annotated[Number, Field(ge=0.5, le=0.999)]

# These speak of standard errors or criteria, which the intervals here do not use.
_NOT_INHERITED = {
    Warn.poorly_determined.name,
    Warn.too_few_points.name,
    Warn.no_degrees_of_freedom.name,
    Warn.at_bound.name,
}


def usable_fit(fit_id: str, lookup: Lookup) -> tuple[FitPlan, FitResult]:
    """Raises `InputError` for a fit that cannot have intervals."""
    plan, result = find_fit(fit_id, lookup)
    plan.estimator.check_use(Use.INTERVALS, "fit")
    if not result.estimates:
        detail = "That fit estimates no parameter, so there is nothing to give an interval for."
        raise InputError("nothing_estimated", detail, ("fit",))
    if lay_out(plan, gather(plan)).estimated:
        check_scatter(result, "give the series a known sd")
    return plan, result


def check_scatter(result: FitResult, remedy: str) -> None:
    """Refuse a fit whose residuals cannot tell how large the noise is."""
    rows = sum(len(series.time) for series in result.series.values())
    exact = result.sse == 0 or any(one.code == Warn.exact_fit.name for one in result.warnings)
    if exact or rows <= result.used_up:
        detail = (
            f"That fit is exact, or has no more observations ({rows}) than parameters, so its "
            f"residuals say nothing of the noise. Add data, or {remedy}."
        )
        raise InputError("no_degrees_of_freedom", detail, ("fit",))


def inherited_warnings(result: FitResult) -> list[Notice]:
    return [one for one in result.warnings if one.code not in _NOT_INHERITED]
