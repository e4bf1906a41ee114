"""Expression graphs to and from SymPy. No user's text reaches its parser, which evaluates."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import sympy

from hivfit.models.expression import (
    ONE,
    ZERO,
    Node,
    apply,
    at_least,
    ceiling,
    choose,
    fold,
    negation,
    number,
    symbol,
)
from hivfit.models.printing import to_text

_FUNCTIONS: Mapping[str, Any] = {
    "exp": sympy.exp,
    "log": sympy.log,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "tanh": sympy.tanh,
    "floor": sympy.floor,
}
_OPERATIONS: Mapping[str, Callable[..., Any]] = {
    **_FUNCTIONS,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": operator.pow,
    "sqrt": sympy.sqrt,
    "step": lambda x: sympy.Heaviside(x, 1),
    "if": lambda condition, yes, no: sympy.Piecewise((yes, sympy.Ne(condition, 0)), (no, True)),
    "finite": lambda x: x,
}


def exact(value: float) -> Any:
    """The fraction that a user most likely meant: 1/10 for 0.1, and 1/70 for 1/70."""
    simple = sympy.Rational(value).limit_denominator(10**6)
    return simple if float(simple) == value else sympy.Rational(repr(float(value)))


def to_sympy(roots: Sequence[Node], symbols: Mapping[str, Any]) -> list[Any]:
    """`symbols` gives each name its SymPy symbol or value."""

    def visit(node: Node, args: list[Any]) -> Any:
        if args:
            return _OPERATIONS[node.op](*args)
        return exact(node.value) if node.op == "number" else symbols[node.name]

    return fold(roots, visit)


def from_sympy(expression: Any) -> Node:
    """Raises `ValueError` for what the model language cannot say."""
    if expression.is_Symbol:
        return symbol(expression.name)
    if expression.is_Integer or expression.is_Float or expression.is_NumberSymbol:
        return number(float(expression))
    if expression.is_Add:
        result = number(0)
        for term in expression.as_ordered_terms():
            negative = term.could_extract_minus_sign()
            result = result - from_sympy(-term) if negative else result + from_sympy(term)
        return result
    if expression.is_Mul and expression.could_extract_minus_sign():
        return -from_sympy(-expression)
    above, below = sympy.fraction(expression, exact=False)
    if below != 1:
        return from_sympy(above) / from_sympy(below)
    if expression.is_Mul:
        return reduce(operator.mul, map(from_sympy, expression.as_ordered_factors()))
    if expression.is_Pow:
        base = from_sympy(expression.base)
        root = expression.exp == sympy.S.Half
        return apply("sqrt", base) if root else base ** from_sympy(expression.exp)
    if isinstance(expression, sympy.Heaviside):
        return apply("step", from_sympy(expression.args[0]))
    if isinstance(expression, sympy.ceiling):
        return ceiling(from_sympy(expression.args[0]))
    if isinstance(expression, sympy.Piecewise) and expression.args[-1].cond == sympy.true:
        result = ZERO
        for value, condition in reversed(expression.args):
            result = choose(_truth(condition), from_sympy(value), result)
        return result
    for op, function in _FUNCTIONS.items():
        if isinstance(expression, function):
            first, *others = map(from_sympy, expression.args)
            return (
                reduce(lambda x, y: apply(op, x, y), others, first) if others else apply(op, first)
            )
    raise ValueError(f"{type(expression).__name__} has no form in the model language")


def _truth(condition: Any) -> Node:
    """What is 0 where a SymPy condition fails."""
    if condition in (sympy.true, sympy.false):
        return number(bool(condition))
    if isinstance(condition, sympy.Eq | sympy.Lt | sympy.Gt):
        return negation(_truth(condition.negated))
    if isinstance(condition, sympy.Ne):
        return from_sympy(condition.lhs) - from_sympy(condition.rhs)
    if isinstance(condition, sympy.Ge | sympy.Le):
        return at_least(from_sympy(condition.gts), from_sympy(condition.lts))
    parts = [_truth(part) for part in condition.args]
    if isinstance(condition, sympy.And):
        return reduce(lambda x, y: choose(x, y, ZERO), parts)
    if isinstance(condition, sympy.Or):
        return reduce(lambda x, y: choose(x, ONE, y), parts)
    if isinstance(condition, sympy.ITE):
        return choose(*parts)
    raise ValueError(f"{type(condition).__name__} has no form in the model language")


def formula(expression: Any) -> str:
    """A SymPy expression as text in the model language."""
    return to_text([from_sympy(expression)])[0]
