"""The numerical and symbolic findings, put together as the result."""

import numpy as np

from hivfit.analysis.equilibria.hurwitz import MOST_STATES, routh_hurwitz
from hivfit.analysis.equilibria.numerical import Survey
from hivfit.analysis.equilibria.portrait import phase_portrait
from hivfit.analysis.equilibria.request import EquilibriaPlan
from hivfit.analysis.equilibria.result import ConservedTotal, EquilibriaResult, Equilibrium
from hivfit.analysis.equilibria.stability import Verdict
from hivfit.analysis.equilibria.sweep import sweep_parameter
from hivfit.analysis.equilibria.symbolic import Derived, derive
from hivfit.dynamics.infections import flows_of
from hivfit.models.build import build_system
from hivfit.models.evaluate import evaluate
from hivfit.models.expression import symbols_in
from hivfit.models.printing import to_text
from hivfit.schema import Notice, finite_list
from hivfit.warning_codes import Warn


def analyse(plan: EquilibriaPlan) -> EquilibriaResult:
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
            sweep, notices = sweep_parameter(plan, request.sweep, warnings)
            warnings += notices
    dynamics = survey.dynamics
    terms = flows_of(dynamics.system).terms or {}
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
        infection_terms=dict(zip(terms, to_text(list(terms.values())), strict=True)) or None,
        equilibria=equilibria,
        complete=derived.complete,
        independent_states=dynamics.independent,
        conserved=conserved,
        accumulators=dynamics.accumulators,
        jacobian_formulas=derived.jacobian,
        portrait=portrait,
        sweep=sweep,
        warnings=warnings,
        verdict=plan.verdict,
    )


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
        found[Warn.no_equilibrium] = f"{opening}. A simulation shows what the model does instead."
    if not complete:
        found[Warn.equilibria_may_be_missing] = (
            "The equilibria listed are verified, but come from a search that can miss some. "
            "A proof needs a small rational model whose equilibria are isolated."
        )
    if growing := sorted(
        {name for one in equilibria for name, rate in one.accumulation.items() if rate != 0}
    ):
        found[Warn.accumulators_keep_changing] = (
            f"No other state depends on {', '.join(growing[:10])}, which is left out of the "
            "equilibria and keeps changing at some of them, at the rate under accumulation."
        )
    if "t" in symbols_in(dynamics.system.rates):
        found[Warn.rates_held_fixed] = (
            "The rates change with time. These are the equilibria if they stayed as at "
            f"t = {dynamics.constants['t']:g}; set t0 for another time."
        )
    if dynamics.system.events:
        found[Warn.events_ignored] = (
            "R0, the equilibria and their stability are those of the model without its events. "
            "With events that repeat it need not rest at all, and R0 = 1 is not its threshold; a "
            "simulation shows what it does."
        )
    if any(one.routh_hurwitz and one.routh_hurwitz.stable != one.stable for one in equilibria):
        found[Warn.stability_tests_disagree] = (
            "The Routh-Hurwitz test and the eigenvalues disagree, so an equilibrium is too close "
            "to the border of stability to judge. Simulate from nearby."
        )
    return [code(message) for code, message in found.items()]
