"""Input-output equations: the states eliminated from the outputs and their derivatives.

Each derivative is a rational function of the states. Resultants remove the states one by one, and
of each resultant only the irreducible factor that the model satisfies is kept.
"""

from collections.abc import Sequence
from random import Random
from typing import Any

import flint

from hivfit.analysis.structural.ideal import Polynomial, TooLarge
from hivfit.analysis.structural.problem import Question, intended, whole_exponent
from hivfit.models.expression import Node, fold, symbols_in

Ratio = tuple[Polynomial, Polynomial]

MOST_STATES = 6
# FLINT cannot be interrupted, so it is given only work that is sure to be short.
_MOST_TERMS = 1_500
_MOST_DEGREE = 40
_MOST_RESULTANT_TERMS = 10**8
_flint: Any = flint


def input_output_equations(question: Question, random: Random) -> list[str]:
    """One equation for each output of a rational model. May raise `TooLarge`."""
    if len(question.states) > MOST_STATES:
        raise TooLarge
    return _Elimination(question, random).equations()


class _Elimination:
    def __init__(self, question: Question, random: Random) -> None:
        self._question = question
        self._size = len(question.states)
        constants = sorted(symbols_in(question.dynamics) - set(question.states))
        given = [*question.states, *constants]
        self._given = len(given)
        # Each derivative either removes a state or ends its output's turn.
        total = self._given + self._size + len(question.outputs)
        self._ring = _flint.fmpq_mpoly_ctx.get(("v", total), ordering="lex")
        self._labels = given
        self._index = {name: index for index, name in enumerate(given)}
        self._point = [_flint.fmpq(random.getrandbits(64)) for _ in range(total)]
        self._one = self._ring.constant(1)
        self._rates = dict(enumerate(fold(question.rates, self._ratio)))
        if "t" in self._index:
            self._rates[self._index["t"]] = self._one, self._one

    def equations(self) -> list[str]:
        outputs = self._question.outputs
        waiting = list(zip(outputs, fold(list(outputs.values()), self._ratio), strict=True))
        solved: list[tuple[int, Polynomial]] = []
        found = []
        while waiting:
            label, (above, below) = waiting.pop(0)
            index = len(self._labels)
            self._labels.append(label)
            self._point[index] = above(*self._point) / below(*self._point)
            relation = self._ring.gen(index) * below - above
            for state, other in solved:
                relation = self._eliminate(relation, other, state)
            degrees = {s: d for s, d in enumerate(relation.degrees()[: self._size]) if d > 0}
            if degrees:
                solved.append((min(degrees, key=degrees.__getitem__), relation))
                waiting.append((label + "'", self._derivative(above, below)))
            else:
                found.append(self._text(relation))
        return found

    def _ratio(self, node: Node, args: list[Ratio]) -> Ratio:
        if node.op == "symbol":
            return self._ring.gen(self._index[node.name]), self._one
        if node.op == "number":
            return self._one * _flint.fmpq(*intended(node.value).as_integer_ratio()), self._one
        (a, b), (c, d) = args[0], args[-1]
        match node.op:
            case "neg":
                return -a, b
            case "add":
                return _lowest(a * d + c * b, b * d)
            case "sub":
                return _lowest(a * d - c * b, b * d)
            case "mul":
                return _lowest(a * c, b * d)
            case "div":
                return _lowest(a * d, b * c)
            case _:
                exponent, above, below = whole_exponent(node) or 0, self._one, self._one
                for _ in range(abs(exponent)):
                    above, below = _lowest(above * a, below * b)
                return (above, below) if exponent > 0 else (below, above)

    def _derivative(self, above: Polynomial, below: Polynomial) -> Ratio:
        top, bottom = self._one * 0, self._one
        for index, (a, b) in self._rates.items():
            slope = above.derivative(index) * below - above * below.derivative(index)
            c, d = _lowest(_small(slope) * a, _small(below * below) * b)
            top, bottom = _lowest(top * d + c * bottom, bottom * d)
        return top, bottom

    def _eliminate(self, relation: Polynomial, other: Polynomial, state: int) -> Polynomial:
        first, second = int(relation.degrees()[state]), int(other.degrees()[state])
        if first <= 0:
            return relation
        if (len(relation) / first) ** second * (len(other) / second) ** first > (
            _MOST_RESULTANT_TERMS
        ):
            raise TooLarge
        _, factors = _small(relation.resultant(other, state)).factor()
        for factor, _ in factors:
            if factor(*self._point) == 0:
                return factor
        raise TooLarge

    def _text(self, relation: Polynomial) -> str:
        """Grouped by products of outputs, so that the coefficients stand out."""
        groups: dict[tuple[int, ...], list[str]] = {}
        for powers, factor in relation.terms():
            term = _term(str(factor), _powers(self._labels[: self._given], powers))
            groups.setdefault(tuple(powers[self._given :]), []).append(term)
        parts = []
        for powers in sorted(groups, key=lambda powers: powers[::-1], reverse=True):
            terms = groups[powers]
            coefficient = terms[0] if len(terms) == 1 else f"({_sum(terms)})"
            parts.append(_term(coefficient, _powers(self._labels[self._given :], powers)))
        return _sum(parts) + " = 0"


def _small(polynomial: Polynomial) -> Polynomial:
    if len(polynomial) > _MOST_TERMS or polynomial.total_degree() > _MOST_DEGREE:
        raise TooLarge
    return polynomial


def _lowest(above: Polynomial, below: Polynomial) -> Ratio:
    common = _small(above).gcd(_small(below))
    return above / common, below / common


def _powers(names: Sequence[str], powers: Sequence[int]) -> str:
    pairs = zip(names, powers, strict=False)
    return "*".join(name if power == 1 else f"{name}^{power}" for name, power in pairs if power)


def _term(coefficient: str, product: str) -> str:
    if not product:
        return coefficient
    return coefficient[:-1] + product if coefficient in ("1", "-1") else f"{coefficient}*{product}"


def _sum(terms: Sequence[str]) -> str:
    return " + ".join(terms).replace("+ -", "- ")
