"""R0, the equilibria of a model and their stability."""

from typing import Any, ClassVar

import numpy as np

from hivfit.analysis.fit import Fit
from hivfit.analysis.inputs import find_model, with_overrides
from hivfit.analysis.protocol import Lookup, SingleStep
from hivfit.analysis.stability.hurwitz import MOST_STATES, routh_hurwitz
from hivfit.analysis.stability.linearisation import Verdict
from hivfit.analysis.stability.portrait import phase_portrait
from hivfit.analysis.stability.request import (
    EquilibriaPlan,
    EquilibriaRequest,
    ParameterSweepRequest,
    PhasePortraitRequest,
)
from hivfit.analysis.stability.result import ConservedTotal, EquilibriaResult, Equilibrium
from hivfit.analysis.stability.survey import Survey
from hivfit.analysis.stability.sweep import sweep_parameter
from hivfit.analysis.stability.symbolic_work import Derived, derive
from hivfit.errors import InputError, suggest
from hivfit.limits import Limits
from hivfit.models.build import build_system
from hivfit.models.check import check_initial
from hivfit.models.document import ModelDocument
from hivfit.models.evaluate import evaluate
from hivfit.models.expression import symbols_in
from hivfit.models.overrides import override
from hivfit.models.system import System
from hivfit.schema import Notice, finite_list

_MOST_SWEPT_STATES = 4_000


class Equilibria(SingleStep[EquilibriaRequest, EquilibriaPlan, EquilibriaResult]):
    kind = "equilibria"
    path = "equilibria"
    summary = "Find R0, the equilibria and their stability"
    example: ClassVar[dict[str, Any]] = {
        "model": "sia",
        "portrait": {"x": "I", "y": "A"},
        "sweep": {"parameter": "eta0", "values": [0.1, 0.2, 0.4]},
    }
    request_type = EquilibriaRequest
    plan_type = EquilibriaPlan
    result_type = EquilibriaResult

    def resolve(self, request: EquilibriaRequest, lookup: Lookup) -> EquilibriaPlan:
        document, t0, warnings = _subject(request, lookup)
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
            warnings=warnings,
        )

    def compute(self, plan: EquilibriaPlan) -> EquilibriaResult:
        request, portrait, sweep = plan.request, None, None
        # The search strays into overflow and 0/0; residuals decide what is kept.
        with np.errstate(all="ignore"):
            survey = Survey(build_system(plan.model), plan.t0, request.seed)
            derived = derive(survey, plan.symbolic_seconds) if request.symbolic else Derived()
            equilibria = [_in_full(survey, verdict, derived) for verdict in survey.verdicts]
            warnings = plan.warnings + survey.warnings() + derived.warnings
            warnings += _qualifications(survey, equilibria, derived.complete)
            if request.portrait:
                portrait, notices = phase_portrait(survey, request.portrait)
                warnings += notices
            if request.sweep:
                sweep, notices = sweep_parameter(plan, request.sweep)
                warnings += notices
        dynamics = survey.dynamics
        conserved = [
            ConservedTotal(
                weights={key: float(weight) for key, weight in weights.items()},
                value=amount,
                eliminated=name,
            )
            for (name, weights), amount in zip(
                dynamics.totals.items(), dynamics.amounts.tolist(), strict=True
            )
        ]
        return EquilibriaResult(
            r0=survey.r0,
            r0_formula=derived.r0,
            r0_state=survey.r0_state,
            equilibria=equilibria,
            complete=derived.complete,
            independent_states=dynamics.independent,
            conserved=conserved,
            accumulators=dynamics.accumulators,
            jacobian_formulas=derived.jacobian,
            portrait=portrait,
            sweep=sweep,
            warnings=warnings,
        )


def _subject(
    request: EquilibriaRequest, lookup: Lookup
) -> tuple[ModelDocument, float, list[Notice]]:
    """The model, its default t0, and any doubt about its parameters."""
    if request.model is not None and request.fit is None:
        return find_model(request.model, lookup), 0.0, []
    if request.fit is None or request.model is not None:
        detail = "Give either a model or the id of a fit, and not both."
        raise InputError("invalid_request", detail, ("model",))
    try:
        fit = lookup.succeeded(Fit.kind, request.fit)
    except InputError as error:
        raise InputError(error.code, error.detail, ("fit",)) from None
    own = fit.plan.model.parameters
    estimates = {
        name: one.value
        for name, one in fit.result.parameters.items()
        if one.estimated and name in own
    }
    warnings = []
    if codes := sorted({notice.code for notice in fit.result.warnings}):
        message = f"These results rest on a fit that has warnings: {', '.join(codes)}."
        warnings.append(Notice(code="fit_has_warnings", message=message))
    return override(fit.plan.model, estimates, {}), fit.plan.t0, warnings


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


def _in_full(survey: Survey, verdict: Verdict, derived: Derived) -> Equilibrium:
    dynamics, summary, jacobian = survey.dynamics, survey.summary(verdict), verdict.jacobian
    polynomial, test = None, None
    if jacobian is not None and len(jacobian) <= MOST_STATES:
        polynomial, test = routh_hurwitz(jacobian)
        if (verdict.eigenvalues.real == 0).any() and verdict.stable is None:
            # On the border the sign of a determinant is that of a rounding error.
            test = test.model_copy(update={"stable": None})
    unknown = dict.fromkeys(dynamics.accumulators, np.nan)
    growth = evaluate(dynamics.counted, {**dynamics.constants, **unknown, **summary.state})
    return Equilibrium(
        **dict(summary),
        formulas=derived.states.get(verdict.point.tobytes()),
        residual=min(float(dynamics.residual(verdict.point[None])[0]), 1.0),
        directions=[dynamics.named(direction) for direction in verdict.directions],
        accumulation=dict(zip(dynamics.accumulators, finite_list(growth), strict=True)),
        jacobian=None if jacobian is None else jacobian.tolist(),
        characteristic_polynomial=polynomial,
        routh_hurwitz=test,
    )


def _qualifications(survey: Survey, equilibria: list[Equilibrium], complete: bool) -> list[Notice]:
    dynamics, found = survey.dynamics, {}
    if not equilibria:
        where = " without a negative state" if dynamics.nonnegative else ""
        opening = f"There is no equilibrium{where}" if complete else f"None{where} was found"
        found["no_equilibrium"] = f"{opening}. A simulation shows what the model does instead."
    if not complete:
        found["equilibria_may_be_missing"] = (
            "The equilibria listed are verified, but come from a search that can miss some. "
            "A proof needs a small rational model whose equilibria are isolated."
        )
    if growing := sorted(
        {name for one in equilibria for name, rate in one.accumulation.items() if rate != 0}
    ):
        found["accumulators_keep_changing"] = (
            f"No other state depends on {', '.join(growing[:10])}, which is left out of the "
            "equilibria and keeps changing at some of them, at the rate under accumulation."
        )
    if "t" in symbols_in(dynamics.system.rates):
        found["rates_held_fixed"] = (
            "The rates change with time. These are the equilibria if they stayed as at "
            f"t = {dynamics.constants['t']:g}; set t0 for another time."
        )
    if any(one.routh_hurwitz and one.routh_hurwitz.stable != one.stable for one in equilibria):
        found["stability_tests_disagree"] = (
            "The Routh-Hurwitz test and the eigenvalues disagree, so an equilibrium is too close "
            "to the border of stability to judge. Simulate from nearby."
        )
    return [Notice(code=code, message=message) for code, message in found.items()]
