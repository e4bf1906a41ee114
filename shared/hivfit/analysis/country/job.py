"""A country's epidemic: the fit of the country model, its checks, a forecast and scenarios."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from hivfit.analysis.backtest.job import Backtest
from hivfit.analysis.country.planning import BANDS, check_settings, plan_country
from hivfit.analysis.country.request import (
    SERIES,
    CountryPlan,
    CountryRequest,
    CountrySettings,
)
from hivfit.analysis.country.result import CLOSE_FIT, CountryResult, worst
from hivfit.analysis.fit.job import Fit
from hivfit.analysis.forecast.job import Forecast, plan_forecast
from hivfit.analysis.protocol import (
    Analysis,
    Chunk,
    Ended,
    Lookup,
    Output,
    Part,
    Subjob,
    chunk_outputs,
    subjob_outputs,
)
from hivfit.errors import AnalysisError
from hivfit.lazy import lazy_import
from hivfit.limits import UNLIMITED
from hivfit.warning_codes import Warn

if TYPE_CHECKING:
    from hivfit.analysis.country import checks, summary
else:
    checks = lazy_import("hivfit.analysis.country.checks")
    summary = lazy_import("hivfit.analysis.country.summary")

__all__ = ["Country", "check_settings", "units_of"]

_STARTS_IF_IN_DOUBT = 8


class Country(Analysis[CountryRequest, CountryPlan, CountryResult]):
    """The fit, any backtest and one chunk of held-out fits run side by side; then the forecast."""

    kind = "country"
    path = "countries"
    summary = "Fit, check and forecast a country's epidemic"
    example: ClassVar[dict[str, Any]] = {"dataset": "world-1990-2024"}
    request_type = CountryRequest
    plan_type = CountryPlan
    result_type = CountryResult

    def resolve(self, request: CountryRequest, lookup: Lookup) -> CountryPlan:
        return plan_country(request, lookup)

    def size(self, plan: CountryPlan) -> int:
        return units_of(plan.request)

    def split(self, plan: CountryPlan) -> Sequence[Part]:
        backtest = [Subjob(Backtest.kind, plan.backtest)] if plan.backtest else []
        return [Subjob(Fit.kind, plan.fit), *backtest, Chunk(0, len(SERIES))]

    def run(self, plan: CountryPlan, chunk: Chunk) -> bytes:
        return json.dumps(checks.held_out(plan.fit)).encode()

    def combine(
        self, plan: CountryPlan, outputs: Sequence[Output]
    ) -> CountryResult | Sequence[Part]:
        ended = subjob_outputs(outputs)
        fits, backtests, forecasts = (
            [job for job in ended if isinstance(job.plan, kind.plan_type)]
            for kind in (Fit, Backtest, Forecast)
        )
        if len(fits) == 1 and _is_in_doubt(fits[0]):
            request = plan.fit.request.model_copy(update={"starts": _STARTS_IF_IN_DOUBT})
            return [Subjob(Fit.kind, plan.fit.model_copy(update={"request": request}))]
        fit = _succeeded(fits[-1])
        if not forecasts:
            ahead = plan.forecast.model_copy(update={"fit": fit.id})
            return [Subjob(Forecast.kind, plan_forecast(ahead, [fit], [1.0], UNLIMITED))]
        held_out, forecast = json.loads(chunk_outputs(outputs)[0]), _succeeded(forecasts[0]).result
        return summary.summarise(plan, fit, held_out, forecast, backtests[0] if backtests else None)


def units_of(settings: CountrySettings) -> int:
    """A fit has one start, and a forecast its replicates."""
    return len(SERIES) + (1 + len(settings.origins or ())) * (1 + int(BANDS["replicates"]))


def _is_in_doubt(fit: Ended) -> bool:
    """One start nearly always reaches the best optimum. These are signs that it may not have."""
    if fit.error:
        return True
    signs = {Warn.at_bound.name, Warn.prior_conflict.name, Warn.not_converged.name}
    is_loose = worst(fit.result.misfit) > CLOSE_FIT
    return is_loose or any(one.code in signs for one in fit.result.warnings)


def _succeeded(job: Ended) -> Ended:
    if job.error:
        raise AnalysisError(job.error.code, job.error.detail)
    return job
