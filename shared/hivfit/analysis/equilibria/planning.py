"""Everything about equilibria that can be checked before they are queued."""

from hivfit.analysis.equilibria.request import (
    EquilibriaPlan,
    EquilibriaRequest,
    ParameterSweepRequest,
    PhasePortraitRequest,
)
from hivfit.analysis.fit.job import find_fit
from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.inputs import find_model, with_overrides
from hivfit.analysis.protocol import Lookup
from hivfit.errors import InputError, suggest
from hivfit.limits import Limits
from hivfit.models.check import check_initial
from hivfit.models.document import ModelDocument
from hivfit.models.overrides import override
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn, is_about_r0

_MOST_SWEPT_STATES = 4_000


def plan_equilibria(request: EquilibriaRequest, lookup: Lookup) -> EquilibriaPlan:
    document, t0, fit = _subject(request, lookup)
    t0 = t0 if request.t0 is None else request.t0
    model, system = with_overrides(document, request.parameters, request.initial, lookup.limits)
    check_initial(system, t0)
    if request.portrait:
        _check_portrait(request.portrait, system)
    if request.sweep:
        _check_sweep(request.sweep, model, len(system.states), t0, lookup.limits)
    return EquilibriaPlan(
        request=request.model_copy(update={"model": document, "fit": None, "t0": t0}),
        model=model,
        t0=t0,
        symbolic_seconds=lookup.limits.max_symbolic_seconds,
        warnings=_doubts(fit) if fit else [],
        verdict=fit.verdict if fit else None,
    )


def _subject(
    request: EquilibriaRequest, lookup: Lookup
) -> tuple[ModelDocument, float, FitResult | None]:
    """The model, its default t0, and the fit that its parameters come from."""
    if request.model is not None and request.fit is None:
        document = find_model(request.model, lookup)
        return document, document.t0 or 0.0, None
    if request.fit is None or request.model is not None:
        detail = "Give either a model or the id of a fit, and not both."
        raise InputError("invalid_request", detail, ("model",))
    fit, result = find_fit(request.fit, lookup)
    own = fit.model.parameters
    estimates = {name: one.value for name, one in result.estimates.items() if name in own}
    return override(fit.model, estimates, {}), fit.t0, result


def _doubts(fit: FitResult) -> list[Notice]:
    """Those about R0 are found afresh."""
    own = [one for one in fit.warnings if not is_about_r0(one)]
    warnings = [one for one in own if one.severity == "serious"]
    if codes := sorted({one.code for one in own if one.severity == "caution"}):
        message = f"These results rest on a fit that has warnings: {', '.join(codes)}."
        warnings.append(Warn.fit_has_warnings(message))
    return warnings


def _check_portrait(portrait: PhasePortraitRequest, system: System) -> None:
    for axis, name in (("x", portrait.x), ("y", portrait.y)):
        if name not in system.states:
            detail = f"The model has no single state {name!r}; {suggest(name, system.states)}"
            raise InputError("unknown_name", detail, ("portrait", axis))
    if portrait.x == portrait.y:
        detail = f"Both axes are {portrait.x}; choose two different states."
        raise InputError("invalid_request", detail, ("portrait", "y"))


def _check_sweep(
    sweep: ParameterSweepRequest, model: ModelDocument, states: int, t0: float, limits: Limits
) -> None:
    name = sweep.parameter
    if name not in model.parameters:
        detail = f"The model has no parameter {name!r}; {suggest(name, model.parameters)}"
        raise InputError("unknown_name", detail, ("sweep", "parameter"))
    if len(sweep.values) * states > _MOST_SWEPT_STATES:
        detail = (
            f"A sweep of a model with {states} states takes at most "
            f"{_MOST_SWEPT_STATES // states} values. Split it into several requests."
        )
        raise InputError("limit_exceeded", detail, ("sweep", "values"))
    for index, value in enumerate(sweep.values):
        try:
            check_initial(with_overrides(model, {name: value}, {}, limits)[1], t0)
        except InputError as error:
            raise InputError(error.code, error.detail, ("sweep", "values", index)) from None
