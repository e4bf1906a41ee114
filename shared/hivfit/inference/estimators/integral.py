"""Integral matching: as the estimator itself, and as an optimiser's first start."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from hivfit.errors import InputError
from hivfit.inference.estimation import Estimation
from hivfit.inference.estimators.optimiser import Optimiser
from hivfit.inference.estimators.protocol import Estimator, Use
from hivfit.inference.integral.setup import check_integral
from hivfit.inference.noise import lay_out
from hivfit.inference.observations import gather, rows_in_window
from hivfit.inference.settings import Specification
from hivfit.lazy import lazy_import
from hivfit.limits import Limits
from hivfit.models.evaluate import Array
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

if TYPE_CHECKING:
    from hivfit.inference.integral import refits, summary
else:
    refits = lazy_import("hivfit.inference.integral.refits")
    summary = lazy_import("hivfit.inference.integral.summary")

# Observations by refits that take about a tenth of a second.
_ROWS_PER_CHUNK = 200_000


class IntegralMatching(Estimator):
    uses_limits = False
    keeps_bounds = False
    starts_at_data = True
    restores_initial_values = True
    refusals: ClassVar[Mapping[Use, tuple[str, str]]] = {
        Use.RANKING: (
            "unfair_ranking",
            "AICc compares models at their lowest SSE, which integral matching does not seek. "
            'Leave method out and set "start_from": "integral" to rank from its estimates.',
        ),
        Use.INTERVALS: (
            "invalid_noise",
            'Integral matching has no noise model; fit with "start_from": "integral" instead.',
        ),
        Use.BANDS: (
            "invalid_noise",
            "Integral matching has no noise model to draw bands from. Fit with "
            '"start_from": "integral" and the default method instead.',
        ),
        Use.OWN_NOISE: (
            "invalid_noise",
            "Integral matching has no noise model to draw from; choose another.",
        ),
    }

    def check_settings(self) -> None:
        if self.settings.start_from != "model":
            detail = (
                "Integral matching has no start. To refine its estimates, keep start_from and "
                "set method to levenberg-marquardt; otherwise leave start_from out."
            )
            raise InputError("invalid_request", detail, ("start_from",))

    def check_data(self, plan: Specification, system: System) -> list[Notice]:
        _refuse_totals(plan, system)
        if system.priors:
            detail = 'Integral matching takes no priors. Use it only to begin: "start_from".'
            raise InputError("invalid_request", detail, ("method",))
        if not lay_out(plan, gather(plan, with_limits=False)).is_least_squares:
            detail = (
                "Integral matching has no noise model. Drop noise and sd, or use it only to begin: "
                '"start_from": "integral".'
            )
            raise InputError("invalid_noise", detail, ("method",))
        warnings = []
        for name in plan.observe.values():
            series = plan.dataset.series[name]
            limits = np.array(series.censored) & rows_in_window(series, self.settings.window)
            if count := int(limits.sum()):
                message = (
                    f"{count} value(s) of {name} are limits, not measurements, and are left out."
                )
                warnings.append(Warn.limits_left_out(message))
        return warnings

    def check_equations(self, plan: Specification, system: System, limits: Limits) -> list[Notice]:
        return _check_equations(plan, system, limits, is_start=False)

    @property
    def searches(self) -> int:
        return 1

    def search(self, plan: Specification, first: int, stop: int) -> bytes:
        """A regression has nothing to search for."""
        return b""

    def conclude(self, plan: Specification, searched: bytes) -> Estimation:
        return summary.integral_fit(plan)

    def refitter(self, plan: Specification, estimates: Array) -> "refits.IntegralRefitter":
        return refits.IntegralRefitter(plan)

    def _chunk_size(self, plan: Specification, rows: int, effort: float) -> int:
        return _ROWS_PER_CHUNK // max(rows, 2_000)


class OptimiserFromIntegral(Optimiser):
    starts_at_data = True

    def check_settings(self) -> None:
        if self.settings.integral and self.settings.integral.constraints:
            detail = (
                f"{self.settings.method} would not keep to the constraints. Write one parameter as "
                'an expression of the others instead, as in "parameters": {"p2": "2000 - p1"}.'
            )
            raise InputError("invalid_constraint", detail, ("integral", "constraints"))

    def check_data(self, plan: Specification, system: System) -> list[Notice]:
        _refuse_totals(plan, system)
        return super().check_data(plan, system)

    def check_equations(self, plan: Specification, system: System, limits: Limits) -> list[Notice]:
        return _check_equations(plan, system, limits, is_start=True)

    def conclude(self, plan: Specification, searched: bytes) -> Estimation:
        return summary.with_integral_start(plan, super().conclude(plan, searched))

    def _first_start(self, plan: Specification) -> Array:
        return summary.integral_start(plan)


def _refuse_totals(plan: Specification, system: System) -> None:
    if system.curves:
        detail = f"Integral matching cannot estimate a curve such as {next(iter(system.curves))}."
        raise InputError("invalid_request", detail, ("method",))
    if system.events:
        detail = (
            "Integral matching cannot follow the jumps of a model's events. Leave out method and "
            "start_from, to fit by levenberg-marquardt."
        )
        raise InputError("invalid_request", detail, ("method",))
    for observable in plan.observe:
        if observable in system.totals or system.offsets.get(observable):
            what = "a total" if observable in system.totals else "which has an offset"
            detail = f"Integral matching cannot use {observable}, {what}; leave it out of observe."
            raise InputError("invalid_request", detail, ("observe", observable))


def _check_equations(
    plan: Specification, system: System, limits: Limits, is_start: bool
) -> list[Notice]:
    try:
        return check_integral(plan, limits, is_start)
    except InputError as error:
        if error.loc == ("method",):
            error.detail = f"{system.name}: {error.detail}"
            error.loc = ("start_from",) if is_start else error.loc
        raise
