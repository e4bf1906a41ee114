"""Checks that a fit's settings suit its observations."""

from hivfit.analysis.fit.request import FitPlan, FitRequest
from hivfit.data.bundled import bundled_datasets
from hivfit.errors import InputError, suggest
from hivfit.models.parameters import in_full
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn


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
        Warn.placeholder_value(
            f"{name} was left at the model's {entry.value}. Unless that suits these data "
            f"and their unit, the estimates are wrong: set {name} under parameters.",
        )
        for name, entry in entries.items()
        if entry.placeholder and not entry.estimate
    ]


def bounds_not_used(plan: FitPlan, system: System) -> list[Notice]:
    """Whoever gives a parameter bounds expects it to move."""
    changes = {name: in_full(entry) for name, entry in plan.request.parameters.items()}
    return [
        Warn.bounds_not_used(
            f"{name} is fixed, so the range given for it has no effect. To estimate it, "
            'add "estimate": true.',
        )
        for name, change in changes.items()
        if (change.bounds or change.start)
        and change.estimate is None
        and not (change.bounds and name in system.derived)
        and name not in system.uncertain
        and name not in system.estimated
    ]


def priors_not_used(plan: FitPlan, system: System) -> list[Notice]:
    """Whoever gives a parameter a prior in a request may expect it to move."""
    changes = {name: in_full(entry) for name, entry in plan.request.parameters.items()}
    return [
        Warn.prior_not_fitted(
            f"{name} is fixed, so its prior only widens a forecast's bands. To estimate it, "
            'add "estimate": true.',
        )
        for name, change in changes.items()
        if change.prior and change.estimate is None and name in system.uncertain
    ]
