"""Weighted sums of states that never change.

The rates are evaluated at random points modulo a large prime, where nothing is rounded, so the
slowest leak is told from none. Functions such as `exp` count as unrelated to all else.
"""

import math
import operator
import random
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from hivfit.models.expression import OPERATIONS, Node, fold

_PRIME = 2**255 - 19
_RING: Mapping[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "neg": operator.neg,
}
_LONGEST_BITS = 4_000

Totals = dict[str, dict[str, Fraction]]
"""The weights of each total, under the one state that occurs in no other total."""


def conserved_totals(rates: Mapping[str, Node], constants: Mapping[str, float]) -> Totals:
    """Each total is filed under the last of its states, in the order of `rates`."""
    names = list(rates)
    table = _samples(list(rates.values()), constants, len(names) + 4)
    pivots: list[int] = []
    totals: Totals = {}
    for column, name in enumerate(names):
        rank = len(pivots)
        below = np.flatnonzero(table[rank:, column])
        if not len(below):
            weights = {names[at]: -_fraction(table[row, column]) for row, at in enumerate(pivots)}
            totals[name] = {key: one for key, one in weights.items() if one} | {name: Fraction(1)}
            continue
        table[[rank, rank + below[0]]] = table[[rank + below[0], rank]]
        rest = table[:, column:]
        row = rest[rank] * pow(rest[rank, 0], -1, _PRIME) % _PRIME
        rest[:] = (rest - np.outer(rest[:, 0], row)) % _PRIME
        rest[rank] = row
        pivots.append(column)
    return totals


def _samples(roots: Sequence[Node], constants: Mapping[str, float], count: int) -> Any:
    """A row of residues for each random point. Constant parts stay fractions until they are met."""
    source = random.Random(0)
    drawn: dict[Any, Any] = {}

    def unrelated(*key: Any) -> Any:
        if key not in drawn:
            drawn[key] = np.array([source.randrange(1, _PRIME) for _ in range(count)], object)
        return drawn[key]

    def residues(value: Any) -> Any:
        if not isinstance(value, Fraction):
            return value
        return np.full(count, value.numerator * pow(value.denominator, -1, _PRIME) % _PRIME, object)

    def power(base: Any, exponent: int) -> Any:
        return np.array([pow(one, exponent, _PRIME) if one else 0 for one in base], object)

    def visit(node: Node, args: list[Any]) -> Any:
        if node.op == "symbol":
            return _meant(constants[node.name]) if node.name in constants else unrelated(node.name)
        if node.op == "number":
            return _meant(node.value)
        if all(isinstance(arg, Fraction) for arg in args):
            try:
                return _constant(node.op, args)
            except (ArithmeticError, ValueError):
                return unrelated(node)
        rows = [residues(arg) for arg in args]
        if node.op in _RING:
            return _RING[node.op](*rows) % _PRIME
        if node.op == "div":
            return rows[0] * power(rows[1], -1) % _PRIME
        if node.op == "pow" and isinstance(args[1], Fraction) and args[1].denominator == 1:
            return power(rows[0], int(args[1]))
        return unrelated(node.op, *(row[0] for row in rows))

    return np.stack([residues(value) for value in fold(roots, visit)], axis=1)


def _constant(op: str, args: Sequence[Fraction]) -> Fraction:
    value: Any = OPERATIONS[op](*args)
    if isinstance(value, Fraction) and max(abs(value.numerator), value.denominator) < (
        1 << _LONGEST_BITS
    ):
        return value
    return _meant(float(value))


def _meant(value: float) -> Fraction:
    """1/10 for 0.1, so that 0.1 + 0.2 is 0.3, even where it was added up in floating point."""
    simple = Fraction(value).limit_denominator(10**6)
    return (
        simple
        if abs(float(simple) - value) <= 2 * math.ulp(value)
        else Fraction(repr(float(value)))
    )


def _fraction(residue: int) -> Fraction:
    """The fraction with the smallest terms that has this residue (Wang's reconstruction)."""
    before, now, bound = (_PRIME, 0), (residue, 1), math.isqrt(_PRIME // 2)
    while now[0] > bound:
        times = before[0] // now[0]
        before, now = now, (before[0] - times * now[0], before[1] - times * now[1])
    return Fraction(*now)
