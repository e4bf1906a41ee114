"""Findings put into words: a verdict for each unknown, and the warnings that qualify them."""

from collections.abc import Iterator, Mapping

from hivfit.analysis.structural.assessment import RAISE_THE_LIMIT, Findings, assess
from hivfit.analysis.structural.problem import Question, pose, start_of
from hivfit.analysis.structural.request import StructuralPlan
from hivfit.analysis.structural.result import StructuralReason, StructuralResult, StructuralVerdict
from hivfit.models.build import build_system
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_EXPLANATIONS: Mapping[StructuralReason, str] = {
    "unique_solution": "The observations' derivatives at the start allow one value only.",
    "second_solution": "Another value gives the same observations; see second_solutions.",
    "not_locally_identifiable": "A continuum of values gives the same observations.",
    "not_smooth": "The model has switches or events, and only its first piece was examined.",
    "not_algebraic": "No second value was found, but a proof of uniqueness needs a model that is "
    "rational but for at most one exponential.",
    "no_proof": "No second value was found within the bounds, but the algebra does not rule one "
    "out: there may be others outside them, or complex ones.",
    "too_large": "No second value was found, and the algebra for a proof grew too large.",
    "time_limit": "Time ran out before a proof or a second value was found.",
}


def answer(plan: StructuralPlan) -> StructuralResult:
    system, request = build_system(plan.model), plan.request
    question = pose(system, plan.observables, request.initial_known, request.t0)
    findings = assess(question, plan.max_symbolic_seconds)
    verdicts = {name: _verdict(name, question, findings) for name in question.unknowns}
    warnings = list(_warnings(question, findings))
    periods = [name for name in plan.observables if name in system.periodic]
    if periods and any(node.op in ("sin", "cos") for node in question.nodes):
        message = (
            f"The rate behind {', '.join(periods)} was taken as observed. A total over whole "
            "cycles can hide a seasonal term, so its size and phase may not be identifiable."
        )
        warnings.append(Warn.total_read_as_rate(message))
    if system.parameters and not system.estimated:
        message = "The model marks no parameter with estimate, so all were taken as unknown."
        warnings.insert(0, Warn.all_parameters_unknown(message))
    return StructuralResult(
        parameters={name: verdicts[name] for name in system.parameters if name in verdicts},
        initial={x: verdicts[start_of(x)] for x in system.states if start_of(x) in verdicts},
        observables=plan.observables,
        known_parameters={k: value for k, value in system.values.items() if k not in verdicts},
        rank=findings.local.probes[0].echelon.rank,
        combinations=findings.combinations,
        second_solutions=findings.pairs,
        input_output_equations=findings.equations,
        input_output_note=findings.equations_note,
        warnings=warnings,
    )


def _verdict(name: str, question: Question, findings: Findings) -> StructuralVerdict:
    identifiable: bool | None = True
    globally, reason = None, findings.undecided
    if name in findings.unique:
        globally, reason = True, "unique_solution"
    elif name in findings.ambiguous:
        globally, reason = False, "second_solution"
    elif name not in findings.local.identifiable:
        if question.switches_later:
            identifiable = None
        else:
            identifiable, globally, reason = False, False, "not_locally_identifiable"
    return StructuralVerdict(
        identifiable=identifiable,
        globally=globally,
        reason=reason,
        explanation=_EXPLANATIONS[reason],
    )


def _warnings(question: Question, findings: Findings) -> Iterator[Notice]:
    local = findings.local
    if question.has_events:
        yield Warn.events_ignored(
            "The model's events were left out, so the verdicts are those of its equations alone, "
            "and what only an event could reveal is null. To test the whole model, fit it and "
            "look at its profiles."
        )
    if question.has_switches:
        yield Warn.not_smooth(
            "Each step, if, floor, abs, min and max was held on the side that it takes just after "
            f"t0 = {float(question.known['t']):g}, near the model's values. What only a later "
            "switch could reveal is null. To test the whole model, write its switches with tanh.",
        )
    if local.lost:
        yield Warn.special_values(
            f"{', '.join(local.lost)} would be identifiable if the fixed parameters, the "
            "known initial values or t0 were slightly different. Look for one that is zero, two "
            "that are equal, or a start at an equilibrium.",
        )
    if local.unconfirmed_after and not question.switches_later:
        yield Warn.finite_order(
            f"Verdicts of not identifiable rest on {local.unconfirmed_after} Taylor terms, "
            "over twice what a generic start needs. For this start no bound is known.",
        )
    if findings.unfinished:
        yield Warn.symbolic_time_limit(
            f"Time ran out for {' and '.join(findings.unfinished)}. The local verdicts "
            f"stand; for the rest, {RAISE_THE_LIMIT}.",
        )
