"""The local test, then the global ones, under one time limit."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random

from hivfit.analysis.structural.combinations import identifiable_combinations
from hivfit.analysis.structural.ideal import TooLarge
from hivfit.analysis.structural.input_output import MOST_STATES, input_output_equations
from hivfit.analysis.structural.local import LocalVerdicts, assess_locally
from hivfit.analysis.structural.problem import Question
from hivfit.analysis.structural.result import IndistinguishablePair, StructuralReason
from hivfit.analysis.structural.second_solutions import TwinSearch
from hivfit.analysis.structural.series import arithmetic
from hivfit.analysis.structural.uniqueness import irrational_parts, provable, unique_unknowns
from hivfit.deadline import within
from hivfit.errors import AnalysisError
from hivfit.models.expression import walk

RAISE_THE_LIMIT = "raise max_symbolic_seconds (HIVFIT_MAX_SYMBOLIC_SECONDS)"
_SEED = 1
_EXTRA_ORDERS = 4


@dataclass
class Findings:
    """What is known so far. A step that runs out of time leaves what it had found."""

    local: LocalVerdicts
    combinations: list[str]
    unique: list[str] = field(default_factory=list)
    ambiguous: list[str] = field(default_factory=list)
    pairs: list[IndistinguishablePair] = field(default_factory=list)
    undecided: StructuralReason = "no_proof"
    """Why the other identifiable unknowns have no global verdict."""
    equations: list[str] | None = None
    equations_note: str | None = None
    unfinished: list[str] = field(default_factory=list)
    """The steps that ran out of time."""


def assess(question: Question, seconds: float) -> Findings:
    with arithmetic():
        end = time.thread_time() + seconds
        findings = within(seconds, lambda: _local(question))
        if findings is None:
            raise AnalysisError(
                "symbolic_time_limit",
                f"The rank test of {len(question.unknowns)} unknowns in {len(question.states)} "
                f"states did not end within {seconds:g} s. Fix some parameters, observe more, "
                f"or {RAISE_THE_LIMIT}.",
            )
        _run("the input-output equations", _eliminate, question, findings, end, share=0.25)
        if findings.unfinished:
            findings.equations_note = "The elimination ran out of time."
        late = len(findings.unfinished)
        if not question.smooth:
            findings.undecided = "not_smooth"
        elif findings.local.identifiable:
            _run("the proof of uniqueness", _prove, question, findings, end, share=0.6)
            _run("the search for second solutions", _refute, question, findings, end, share=1)
        if len(findings.unfinished) > late:
            findings.undecided = "time_limit"
    return findings


def _run(
    name: str,
    step: Callable[[Question, Findings], None],
    question: Question,
    findings: Findings,
    end: float,
    share: float,
) -> None:
    """Run a step for at most a `share` of the time that is left."""

    def work() -> bool:
        step(question, findings)
        return True

    seconds = share * (end - time.thread_time())
    if seconds <= 0 or not within(seconds, work):
        findings.unfinished.append(name)


def _local(question: Question) -> Findings:
    local = assess_locally(question, Random(_SEED))
    return Findings(local, identifiable_combinations(local))


def _eliminate(question: Question, findings: Findings) -> None:
    if parts := irrational_parts(walk(question.dynamics)):
        part = "a power that is not whole" if parts[0].op == "pow" else parts[0].op
        findings.equations_note = f"Elimination needs a rational model, and this one uses {part}."
        return
    try:
        findings.equations = input_output_equations(question, Random(_SEED))
    except TooLarge:
        findings.equations_note = (
            f"The model is too large for elimination, which takes up to {MOST_STATES} states "
            "and equations of moderate length."
        )


def _prove(question: Question, findings: Findings) -> None:
    if not provable(question):
        findings.undecided = "not_algebraic"
        return
    local = findings.local
    orders = local.probes[0].orders + len(question.states) + _EXTRA_ORDERS
    probe = local.probes[0]
    # Unknowns without a pivot are independent of the outputs, provided that the rank is final.
    held = [name for column, name in enumerate(probe.point) if column not in probe.echelon.rows]
    if local.unconfirmed_after or irrational_parts(question.nodes):
        held = []
    try:
        for name in unique_unknowns(question, local.identifiable, held, orders, Random(_SEED)):
            findings.unique.append(name)
    except TooLarge:
        findings.undecided = "too_large"


def _refute(question: Question, findings: Findings) -> None:
    search = TwinSearch(question, findings.local, findings.unique)
    first = {name: float(value) for name, value in search.point.items()}
    for twin, moved in search.twins(Random(_SEED)):
        second = {name: float(value) for name, value in twin.items()}
        findings.pairs.append(IndistinguishablePair(first=first, second=second))
        findings.ambiguous += moved
