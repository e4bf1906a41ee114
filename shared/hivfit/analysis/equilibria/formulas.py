"""Formulas for R0, the Jacobian and the equilibria, each checked against its number.

The numbers guide the algebra: where an equation factors or has two roots, the branch that holds
at the known point is taken. Imports SymPy.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from hivfit.analysis.equilibria.reduced_model import Dynamics
from hivfit.dynamics.reproduction import NextGeneration
from hivfit.models.calculus import jacobian
from hivfit.models.evaluate import evaluate
from hivfit.models.expression import ZERO, Node, number, substitute, symbol, total
from hivfit.models.printing import to_text
from hivfit.models.symbolic import from_sympy, to_sympy

MOST_STATES = 16
State = Mapping[str, float]


class Algebra:
    """Each method gives None where it finds no formula, or none short enough to read."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        system = dynamics.system
        self._symbols = {name: sympy.Symbol(name) for name in (*system.states, *dynamics.constants)}
        self._initial = dict(zip(system.states, system.initial, strict=True))

    def jacobian(self) -> list[list[str]] | None:
        dynamics = self._dynamics
        rows = []
        for row in jacobian([dynamics.rates[at] for at in dynamics.free], dynamics.states):
            entries = [
                total(number(share) * slope for share, slope in zip(column, row, strict=True))
                for column in dynamics.embedding.T
            ]
            texts = _texts(self._sympy(entries))
            if texts is None:
                return None
            rows.append(texts)
        return rows

    def equilibrium(self, state: State) -> dict[str, str] | None:
        solved = self._solve(state)
        if solved is None:
            return None
        found = [solved.get(self._symbols[name], self._symbols[name]) for name in state]
        texts = _texts(found)
        if texts is None or not all(
            self._equals(one, state[name], state) for name, one in zip(state, found, strict=True)
        ):
            return None
        return dict(zip(state, texts, strict=True))

    def r0(self, value: float, state: State, infected: Sequence[str], settled: bool) -> str | None:
        if not infected:
            return "0"
        method = NextGeneration(self._dynamics.system)
        rest = {name: state[name] for name in self._dynamics.states}
        solved = (self._solve(rest) if settled else None) or {}
        # A state that needs a square root reads better, and factors faster, under its own name.
        solved = {name: one for name, one in solved.items() if not _has_root(one)}
        empty = dict.fromkeys(map(symbol, method.emptied), ZERO)

        def matrix(terms: Sequence[Node]) -> Any:
            rows = jacobian([terms[method.emptied.index(name)] for name in infected], infected)
            entries = sympy.Matrix([self._sympy(substitute(row, empty)) for row in rows])
            return entries.xreplace(solved).applyfunc(sympy.factor)

        new, leaving = matrix(method.new_infections), matrix(method.departures)
        if new.has(sympy.nan, sympy.zoo) or leaving.has(sympy.nan, sympy.zoo):
            return None
        # Only the states that infections enter contribute eigenvalues other than 0.
        entered = [row for row in range(len(infected)) if any(new[row, :])]
        stays = leaving.LUsolve(sympy.eye(len(infected))[:, entered])
        radius = _largest_eigenvalue((new[entered, :] * stays).applyfunc(sympy.factor))
        if radius is None or not self._equals(radius, value, state):
            return None
        texts = _texts([radius])
        return texts[0] if texts else None

    def _sympy(self, roots: Sequence[Node]) -> list[Any]:
        return to_sympy(roots, self._symbols)

    def _value(self, expression: Any, state: State) -> float:
        try:
            node = from_sympy(expression)
        except (ValueError, TypeError):
            return np.nan
        return float(evaluate([node], {**self._dynamics.constants, **state})[0])

    def _equals(self, expression: Any, value: float, state: State) -> bool:
        return abs(self._value(expression, state) - value) <= 1e-7 * abs(value)

    def _vanishes(self, expression: Any, state: State) -> bool:
        terms = [self._value(term, state) for term in sympy.Add.make_args(expression)]
        return abs(sum(terms)) <= 1e-8 * sum(map(abs, terms))

    def _equations(self) -> list[Any] | None:
        """None if a total is conserved only at the present values of the parameters."""
        dynamics = self._dynamics
        rates = dict(zip(dynamics.states, self._sympy(dynamics.rates), strict=True))
        equations = [rates[name] for name in dynamics.independent]
        for weights in dynamics.totals.values():
            if sympy.cancel(sum(weight * rates[name] for name, weight in weights.items())) != 0:
                return None
            gains = self._sympy([symbol(name) - self._initial[name] for name in weights])
            equations.append(sum(a * b for a, b in zip(weights.values(), gains, strict=True)))
        return equations

    def _solve(self, state: State) -> dict[Any, Any] | None:
        """Eliminates one state after another. Those left over are free."""
        equations = self._equations()
        if equations is None:
            return None
        solved = {self._symbols[name]: sympy.S.Zero for name in state if state[name] == 0}
        unknown = [self._symbols[name] for name in state if state[name] != 0]
        equations = [one.xreplace(solved) for one in equations]
        if any(one.has(sympy.nan, sympy.zoo) for one in equations) or (
            unknown and not all(one.is_rational_function(*unknown) for one in equations)
        ):
            return None
        while True:
            factors = [self._branch(one, unknown, state) for one in equations]
            if None in factors:
                return None
            equations = [one for one in factors if one != 0]
            if not equations:
                return solved
            step = self._easiest(equations, unknown, state)
            if step is None:
                return None
            equation, name, value = step
            unknown.remove(name)
            equations = [one.xreplace({name: value}) for one in equations if one is not equation]
            solved = {key: _tidy(one.xreplace({name: value})) for key, one in solved.items()}
            solved[name] = value

    def _branch(self, equation: Any, unknown: Sequence[Any], state: State) -> Any:
        """The factor that is 0 at `state`; 0 if the equation always holds."""
        numerator = sympy.numer(sympy.factor(equation))
        if numerator == 0:
            return numerator
        bases = [one.as_base_exp()[0] for one in sympy.Mul.make_args(numerator)]
        return next((b for b in bases if b.has(*unknown) and self._vanishes(b, state)), None)

    def _easiest(
        self, equations: Sequence[Any], unknown: Sequence[Any], state: State
    ) -> tuple[Any, Any, Any] | None:
        """An equation, a state, and its value by that equation. A square root must come last."""
        options = [
            (polynomial, equation, name)
            for equation in equations
            for name in unknown
            if equation.has(name)
            and (polynomial := equation.as_poly(name)) is not None
            and polynomial.degree() <= (2 if len(equations) == 1 else 1)
            and not self._vanishes(sympy.expand(polynomial.LC()), state)
        ]
        if not options:
            return None
        polynomial, equation, name = min(
            options,
            key=lambda one: (one[0].degree(), one[0].LC().has(*unknown), sympy.count_ops(one[1])),
        )
        roots = _roots(polynomial)
        value = min(roots, key=lambda root: abs(self._value(root, state) - state[name.name]))
        return equation, name, value


def _roots(polynomial: Any) -> list[Any]:
    """Of degree 1 or 2."""
    a, b, *rest = polynomial.all_coeffs()
    if not rest:
        return [sympy.factor(-b / a)]
    middle, spread = sympy.factor(-b / (2 * a)), sympy.factor((b**2 - 4 * a * rest[0]) / (4 * a**2))
    return [middle + sympy.sqrt(spread), middle - sympy.sqrt(spread)]


def _has_root(expression: Any) -> bool:
    return any(not power.exp.is_Integer for power in expression.atoms(sympy.Pow))


def _tidy(expression: Any) -> Any:
    return expression if _has_root(expression) else sympy.factor(expression)


def _largest_eigenvalue(matrix: Any) -> Any:
    """None if it is the root of a cubic or worse."""
    if matrix.rows <= 1:
        return matrix.trace()
    unknown = sympy.Dummy()
    whole = sympy.factor((unknown * sympy.eye(matrix.rows) - matrix).det(method="berkowitz"))
    bases = [one.as_base_exp()[0] for one in sympy.Mul.make_args(sympy.numer(whole))]
    factors = [base.as_poly(unknown) for base in bases if base.has(unknown) and base != unknown]
    if any(factor.degree() > 2 for factor in factors):
        return None
    return sympy.Max(*(_roots(one)[0] for one in factors), evaluate=False) if factors else None


def _texts(expressions: Sequence[Any]) -> list[str] | None:
    try:
        texts = to_text([from_sympy(one) for one in expressions])
    except (ValueError, TypeError):
        return None
    return None if any("..." in text for text in texts) else texts
