"""Checks that a fit's settings suit its observations."""

import numpy as np

from hivfit.analysis.fitting.noise import lay_out
from hivfit.analysis.fitting.observations import gather, rows_in_window, usable_rows
from hivfit.analysis.fitting.request import FitPlan, FitRequest
from hivfit.data.bundled import bundled_datasets
from hivfit.errors import InputError, suggest
from hivfit.models.parameters import in_full
from hivfit.models.system import System
from hivfit.schema import Notice


def check_names(request: FitRequest, observe: dict[str, str]) -> None:
    known = dict.fromkeys([*observe, *observe.values()])
    per_series = {} if isinstance(request.noise, str) else request.noise
    for field, names in (("weights", request.weights), ("noise", per_series)):
        for name in names:
            if name not in known:
                detail = f"{name!r} is under {field} but is not fitted; {suggest(name, known)}"
                raise InputError("unknown_name", detail, (field, name))


def placeholders_left(plan: FitPlan) -> list[Notice]:
    """A population left at its default fits the data of another place without any other sign."""
    if plan.dataset == bundled_datasets().get(plan.dataset.name or ""):
        return []
    entries = {name: in_full(entry) for name, entry in plan.model.parameters.items()}
    return [
        Notice(
            code="placeholder_value",
            message=f"{name} was left at the model's {entry.value}. Unless that suits these data "
            f"and their unit, the estimates are wrong: set it under parameters (--set {name}=).",
        )
        for name, entry in entries.items()
        if entry.placeholder and not entry.estimate
    ]


def bounds_not_used(plan: FitPlan, system: System) -> list[Notice]:
    """Whoever gives a parameter bounds expects it to move."""
    changes = {name: in_full(entry) for name, entry in plan.request.parameters.items()}
    return [
        Notice(
            code="bounds_not_used",
            message=f"{name} is fixed, so the range given for it has no effect. To estimate it, "
            'add "estimate": true.',
        )
        for name, change in changes.items()
        if (change.bounds or change.start)
        and change.estimate is None
        and name not in system.estimated
    ]


def check_periods(plan: FitPlan, system: System) -> None:
    for observable, name in plan.observe.items():
        if (total := system.totals.get(observable)) is None:
            continue
        if "integral" in (plan.request.method, plan.request.start_from):
            detail = f"Integral matching cannot use {observable}, a total; leave it out of observe."
            raise InputError("invalid_request", detail, ("observe", observable))
        series = plan.dataset.series[name]
        first = np.array(series.time)[usable_rows(series, plan.request)].min()
        if (begin := first + total.span[0]) < plan.t0 - 1e-9 * total.period:
            raise InputError(
                "time_before_start",
                f"{name} at time {first:g} is a total from {begin:g} on, which is before t0 = "
                f'{plan.t0:g}. Lower t0, or give the observable "label": "start" if a time marks '
                "the start of its period.",
                ("t0",),
            )


def check_noise(plan: FitPlan) -> list[Notice]:
    request, layout = plan.request, lay_out(plan, gather(plan))
    if request.method != "integral":
        return layout.warnings
    if not layout.is_least_squares:
        detail = (
            "Integral matching has no noise model. Drop noise and sd, or use it only to begin: "
            '"start_from": "integral".'
        )
        raise InputError("invalid_noise", detail, ("method",))
    warnings = []
    for name in plan.observe.values():
        series = plan.dataset.series[name]
        if count := int((np.array(series.below or False) & rows_in_window(series, request)).sum()):
            message = f"{count} value(s) of {name} are limits, not measurements, and are left out."
            warnings.append(Notice(code="limits_left_out", message=message))
    return warnings
