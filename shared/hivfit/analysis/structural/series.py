"""Expression graphs on power series in time, in ball arithmetic.

A ball is a real number with a rigorous bound on its error, so what is not zero is known not to be.
Real values, unlike residues, keep every identity between exp, log, powers, sin and cos.
"""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import flint

from hivfit.analysis.structural.problem import intended, whole_exponent
from hivfit.models.expression import Node, walk
from hivfit.models.printing import to_text

Ball = Any
Series = Any
Gradient = dict[str, Series]

_flint: Any = flint
_settings = threading.Lock()


class Singular(Exception):
    """An expression has no power series at the start; the argument is its text."""


@contextmanager
def arithmetic() -> Iterator[None]:
    """Hold FLINT's precision and series length, which belong to the process, and restore them."""
    with _settings:
        before = _flint.ctx.prec, _flint.ctx.cap
        _flint.ctx.cap = 2**30
        try:
            yield
        finally:
            _flint.ctx.prec, _flint.ctx.cap = before


def use_precision(bits: int) -> None:
    _flint.ctx.prec = bits


def ball(value: Fraction | int) -> Ball:
    return _flint.arb(value.numerator) / value.denominator


def nonzero(value: Ball) -> bool:
    return bool(value > 0 or value < 0)


def series(coefficients: Sequence[Ball], length: int) -> Series:
    return _flint.arb_series(list(coefficients)[:length], prec=length)


def matrix(rows: int, columns: int) -> Any:
    return _flint.arb_mat(rows, columns)


def valuation(value: Series) -> int | None:
    """The order of the first term that is not zero."""
    return next((order for order, term in enumerate(value.coeffs()) if nonzero(term)), None)


def expand(roots: Sequence[Node], symbols: Mapping[str, Series], length: int) -> dict[Node, Series]:
    """The series of every node. A switch takes the side that holds just after the start.

    What has none, in a branch that is not taken, is left out.
    """
    values: dict[Node, Series] = {}
    causes: dict[Node, Node] = {}
    for node in walk(roots):
        if node.op == "symbol":
            values[node] = symbols[node.name]
        elif node.op == "number":
            values[node] = series([ball(intended(node.value))], length)
        elif lacking := [arg for arg in _needed(node, values) if arg in causes]:
            causes[node] = causes[lacking[0]]
        elif node.op == "if":
            values[node] = values[_needed(node, values)[-1]]
        elif _analytic(node, values[node.args[0]][0], values[node.args[-1]][0]):
            x, y = values[node.args[0]], values[node.args[-1]]
            values[node] = _value(node, x, y, series([1], length))
        else:
            causes[node] = node
    for root in roots:
        if root in causes:
            raise Singular(to_text([causes[root]], 200)[0])
    return values


def _needed(node: Node, values: Mapping[Node, Series]) -> tuple[Node, ...]:
    """Its arguments; of an `if`, the condition and the branch that is taken."""
    if node.op != "if" or node.args[0] not in values:
        return node.args
    return node.args[0], node.args[2 if valuation(values[node.args[0]]) is None else 1]


def gradients(
    roots: Sequence[Node], values: Mapping[Node, Series], names: set[str], length: int
) -> list[Gradient]:
    """Each root's partial derivatives by `names`, leaving out those that are absent."""
    one = series([1], length)
    found: dict[Node, Gradient] = {}
    for node in walk(roots):
        gradient = found[node] = {node.name: one} if node.name in names else {}
        if node not in values:
            continue
        if node.op == "if":
            found[node] = found[_needed(node, values)[-1]]
            continue
        for position, arg in enumerate(node.args):
            if found[arg]:
                slope = _slope(node, position, values, one)
                for name, inner in found[arg].items():
                    term = inner if slope is one else slope * inner
                    gradient[name] = gradient[name] + term if name in gradient else term
    return [found[root] for root in roots]


def _analytic(node: Node, x: Ball, y: Ball) -> bool:
    if not (x.is_finite() and y.is_finite()):
        return False
    if node.op == "pow" and (exponent := whole_exponent(node)) is not None:
        return exponent >= 0 or nonzero(x)
    if node.op in ("pow", "log", "sqrt"):
        return bool(x > 0)
    return node.op != "div" or nonzero(y)


def _negative(value: Series) -> bool:
    order = valuation(value)
    return order is not None and bool(value[order] < 0)


def _power(base: Series, exponent: int, one: Series) -> Series:
    result, base = one, base.inv() if exponent < 0 else base
    for bit in f"{abs(exponent):b}":
        result = result * result * base if bit == "1" else result * result
    return result


def _value(node: Node, x: Series, y: Series, one: Series) -> Series:
    match node.op:
        case "add":
            return x + y
        case "sub":
            return x - y
        case "mul":
            return x * y
        case "div":
            return x * y.inv()
        case "neg":
            return -x
        case "pow":
            exponent = whole_exponent(node)
            return (y * x.log()).exp() if exponent is None else _power(x, exponent, one)
        case "tanh":
            return one - 2 * ((2 * x).exp() + one).inv()
        case "step":
            return one - one if _negative(x) else one
        case "floor":
            nearest = (x[0].mid() + 0.5).floor().mid() * one
            return nearest - one if _negative(x - nearest) else nearest
        case "abs":
            return -x if _negative(x) else x
        case "min":
            return x if _negative(x - y) else y
        case "max":
            return y if _negative(x - y) else x
        case _:
            return getattr(x, node.op)()


def _slope(node: Node, position: int, values: Mapping[Node, Series], one: Series) -> Series:
    """The derivative of a node by one argument.

    `models.calculus` will not do: it folds constants in floating point.
    """
    own, x, y = values[node], values[node.args[0]], values[node.args[-1]]
    match node.op, position:
        case ("add", _) | ("sub", 0):
            return one
        case ("sub", 1) | ("neg", _):
            return -one
        case "mul", _:
            return x if position else y
        case "div", _:
            return -own * y.inv() if position else y.inv()
        case "pow", 0:
            exponent = whole_exponent(node)
            return y * (own * x.inv() if exponent is None else _power(x, exponent - 1, one))
        case "pow", 1:
            return own * x.log()
        case "exp", _:
            return own
        case "log", _:
            return x.inv()
        case "sqrt", _:
            return (2 * own).inv()
        case "sin", _:
            return x.cos()
        case "cos", _:
            return -x.sin()
        case "tanh", _:
            return one - own * own
        case "abs", _:
            return -one if _negative(x) else one
        case "step" | "floor", _:
            return one - one
        case _:
            return one if own is values[node.args[position]] else one - one
