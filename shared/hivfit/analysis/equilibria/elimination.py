"""Every equilibrium of a small rational model, by a Groebner basis over the rationals.

Cox, Little and O'Shea, Ideals, Varieties, and Algorithms, chapter 3. Imports SymPy.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from hivfit.analysis.equilibria.reduced_model import Dynamics
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import Node, dependents, fold, symbol, symbols_in
from hivfit.models.symbolic import exact, to_sympy

MOST_STATES = 8
_HIGHEST_DEGREE = 1_000


def is_tame(roots: Sequence[Node], constants: Mapping[str, float]) -> bool:
    """False for huge powers, which SymPy works out in one step that no deadline can interrupt."""

    def visit(node: Node, degrees: list[float]) -> float:
        if node.op == "pow" and symbols_in([node.args[1]]) <= set(constants):
            return degrees[0] * max(abs(float(evaluate([node.args[1]], constants)[0])), 1.0)
        return sum(degrees) if node.op in ("mul", "div") else max(degrees, default=1.0)

    return all(degree <= _HIGHEST_DEGREE for degree in fold(roots, visit))


def all_equilibria(dynamics: Dynamics) -> list[Array] | None:
    """None unless the model is small and rational and its equilibria are finitely many."""
    if len(dynamics.independent) > MOST_STATES or not _is_rational(dynamics):
        return None
    states = {name: sympy.Dummy() for name in dynamics.states}
    names = {name: exact(value) for name, value in dynamics.constants.items()} | states
    rates = dict(zip(states, to_sympy(dynamics.rates, names), strict=True))
    starts = dict(
        zip(dynamics.system.states, to_sympy(dynamics.system.initial, names), strict=True)
    )
    for weights in dynamics.totals.values():
        # A total that holds only to rounding would leave roots that are rounding errors.
        if sympy.cancel(_rounded(sum(weight * rates[key] for key, weight in weights.items()))) != 0:
            return None
    for name, weights in dynamics.totals.items():
        rates[name] = sum(weight * (states[key] - starts[key]) for key, weight in weights.items())
    if any(rate.has(sympy.nan, sympy.zoo, sympy.I) for rate in rates.values()):
        return None
    parts = [sympy.fraction(sympy.together(_rounded(rate))) for rate in rates.values()]
    roots = _real_roots([above for above, _ in parts], {below for _, below in parts}, states)
    if roots is None:
        return None
    points = np.array(roots, float).reshape(len(roots), len(states))
    if not np.isfinite(points).all():
        return None
    allowed = (points >= 0).all(axis=1) | (not dynamics.nonnegative)
    return list(points[allowed & np.isfinite(dynamics.balance(points)[0]).all(axis=1)])


def _is_rational(dynamics: Dynamics) -> bool:
    varying = dependents(dynamics.rates, map(symbol, dynamics.states))
    return all(
        node.op in ("symbol", "add", "sub", "mul", "div", "neg")
        or (
            node.op == "pow"
            and node.args[1] not in varying
            and evaluate([node.args[1]], dynamics.constants)[0] % 1 == 0
        )
        for node in varying
    )


def _rounded(rate: Any) -> Any:
    """Constants such as exp(-1/2) as the fractions that the solver uses for them."""
    constants = rate.atoms(sympy.Function, sympy.Pow, sympy.NumberSymbol)
    return rate.xreplace({one: exact(float(one)) for one in constants if one.is_number})


def _real_roots(
    numerators: Sequence[Any], denominators: set[Any], states: Mapping[str, Any]
) -> list[list[float]] | None:
    """Writes every state as a polynomial in one key, whose own real roots are then isolated."""
    inverse, key = sympy.Dummy(), sympy.Dummy()
    unknowns = [inverse, *states.values(), key]
    mixture = sum(sympy.prime(3 * at + 1) * state for at, state in enumerate(states.values(), 1))
    defined = 1 - inverse * sympy.Mul(*denominators)
    equations = [one for one in (*numerators, defined, key - mixture) if one != 0]
    basis = sympy.groebner(equations, *unknowns, order="grevlex", domain="QQ")
    if basis.exprs == [1]:
        return []
    if not basis.is_zero_dimensional:
        return None
    ordered = basis.fglm("lex").exprs
    roots = []
    for factor, _ in sympy.factor_list(ordered[-1], key)[1]:
        polynomial = sympy.Poly(factor, key, domain="QQ")
        keys = polynomial.real_roots(radicals=False)
        if not keys:
            continue
        shape = sympy.groebner([*ordered, factor], *unknowns, order="lex", domain="QQ")
        values = [shape.reduce(state)[1] for state in states.values()]
        if any(value.free_symbols - {key} for value in values):
            return None
        for root in keys:
            roots.append([float(value.subs(key, root).evalf(20, maxn=2_000)) for value in values])
    return roots
