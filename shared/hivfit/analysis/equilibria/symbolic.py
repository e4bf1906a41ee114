"""The symbolic steps in order of worth, under one time limit. What is finished in time is kept."""

from collections.abc import Callable
from dataclasses import dataclass, field

from sympy.polys.polyerrors import BasePolynomialError

from hivfit.analysis.equilibria import elimination, formulas
from hivfit.analysis.equilibria.numerical import Survey
from hivfit.deadline import within
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_ALGEBRA_ERRORS = (ArithmeticError, NotImplementedError, RecursionError, TypeError, ValueError)


@dataclass
class Derived:
    r0: str | None = None
    jacobian: list[list[str]] | None = None
    complete: bool = False
    states: dict[bytes, dict[str, str] | None] = field(default_factory=dict)
    """The formulas of each equilibrium, under the bytes of its point."""
    warnings: list[Notice] = field(default_factory=list)


def derive(survey: Survey, seconds: float) -> Derived:
    """Where all equilibria can be found exactly, they replace those in `survey`."""
    dynamics, derived = survey.dynamics, Derived()
    roots = [*dynamics.system.rates, *dynamics.system.initial]
    if len(dynamics.states) > formulas.MOST_STATES or not elimination.is_tame(
        roots, dynamics.constants
    ):
        message = (
            f"Formulas are derived for up to {formulas.MOST_STATES} states and moderate powers. "
            "The numbers do not depend on them."
        )
        return Derived(warnings=[Warn.too_large_for_formulas(message)])
    algebra = formulas.Algebra(dynamics)
    proven: list[Array] | None = None
    late: list[str] = []

    def general() -> bool:
        found = survey.reproduction
        if found and survey.r0 is not None and survey.r0_state:
            settled = bool(found.settled[0])
            derived.r0 = algebra.r0(survey.r0, survey.r0_state, found.infected, settled)
        derived.jacobian = algebra.jacobian()
        return True

    def proof() -> bool:
        nonlocal proven
        proven = elimination.all_equilibria(dynamics)
        return True

    def each() -> bool:
        for verdict in survey.verdicts:
            derived.states[verdict.point.tobytes()] = algebra.equilibrium(
                dynamics.named(verdict.point)
            )
        return True

    def attempt(what: str, share: float, step: Callable[[], bool]) -> None:
        """Each step has its own share, so that one that never ends cannot starve the others."""
        try:
            if not within(share * seconds, step):
                late.append(what)
        except (*_ALGEBRA_ERRORS, BasePolynomialError):
            message = f"The algebra failed for {what}. The numbers do not depend on this."
            derived.warnings.append(Warn.symbolic_failure(message))

    attempt("the formulas of R0 and the Jacobian", 0.3, general)
    attempt("the proof that no equilibrium is missing", 0.4, proof)
    if proven is not None:
        survey.adopt(proven, isolated=True)
        derived.complete = True
    attempt("the formulas of the equilibria", 0.3, each)
    if late:
        message = (
            f"Time ran out for {' and for '.join(late)}. The numbers do not depend on this. Raise "
            f'max_symbolic_seconds (now {seconds:g}), or skip the attempt with "symbolic": false.'
        )
        derived.warnings.append(Warn.symbolic_timeout(message))
    return derived
