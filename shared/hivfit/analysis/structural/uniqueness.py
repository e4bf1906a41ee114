"""Proofs that an unknown has one value only.

The outputs' Taylor coefficients are polynomials in the unknowns. Each is equated to its value at
a random point modulo a large prime; an unknown that reduces to a constant by those equations has
no other value, real or complex. This is the argument of Hong, Ovchinnikov, Pogudin and Yap (2020).
It starts from the actual initial values and never assumes that the coefficients of an input-output
equation can be recovered, so it needs no Wronskian condition.
"""

from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from random import Random
from typing import Any

import flint

from hivfit.analysis.structural.ideal import Ideal, Polynomial, TooLarge
from hivfit.analysis.structural.problem import Question, intended, whole_exponent
from hivfit.models.expression import ONE, Node, apply, fold, walk

_PRIME = 2**61 - 1
_ALLOWANCE = 30_000_000
_ARITHMETIC = frozenset({"number", "symbol", "add", "sub", "mul", "div", "neg"})
_flint: Any = flint


def irrational_parts(nodes: Sequence[Node]) -> list[Node]:
    return [
        node
        for node in nodes
        if node.op not in _ARITHMETIC and (node.op != "pow" or whole_exponent(node) is None)
    ]


def provable(question: Question) -> bool:
    """Whether the model is rational but for at most one exponential.

    The exponential of a rational function is transcendental, so it may stand as a variable of its
    own. Two could be related, as exp(a) and exp(2*a) are.
    """
    return [node.op for node in irrational_parts(question.nodes)] in ([], ["exp"])


def unique_unknowns(
    question: Question,
    candidates: Sequence[str],
    held: Collection[str],
    orders: int,
    random: Random,
) -> Iterator[str]:
    """Each candidate as it is proved unique, from up to `orders` terms. May raise `TooLarge`.

    The candidates must be locally identifiable, and those `held` at their true values must be
    algebraically independent over the outputs' field K. Holding them loses no solution, since what
    is algebraic over K and lies in K(held) lies in K.
    """
    expansion = _Expansion(question, held, random)
    waiting = list(candidates)
    for order in range(orders):
        expansion.observe(order)
        for name in [name for name in waiting if expansion.settled(name)]:
            waiting.remove(name)
            yield name
        if not waiting:
            return


class _Expansion:
    """Taylor coefficients as polynomials, kept small by the equations found so far."""

    def __init__(self, question: Question, held: Collection[str], random: Random) -> None:
        self._question = question
        self._random = random
        self._initial = dict(zip(question.states, _without_powers(question.initial), strict=True))
        self._rates = dict(zip(question.states, _without_powers(question.rates), strict=True))
        self._outputs = _without_powers(list(question.outputs.values()))
        self._nodes = walk([*self._initial.values(), *self._rates.values(), *self._outputs])
        extra = {node.args[1] if node.op == "div" else node for node in self._nodes if _lifts(node)}
        size = len(question.unknowns) + len(extra)
        self._ring = _flint.nmod_mpoly_ctx.get(("v", size), ordering="degrevlex", modulus=_PRIME)
        self._ideal = Ideal(self._ring, _ALLOWANCE)
        self._truth = [0] * size
        self._unused = list(range(size))
        self._unknowns = {
            name: (self._constant if name in held else self._variable)(self._any())
            for name in question.unknowns
        }
        self._inverses: dict[Node, Polynomial] = {}
        self._terms: dict[Node, list[Polynomial]] = {node: [] for node in self._nodes}

    def observe(self, order: int) -> None:
        """Learn what the outputs' coefficients of this order say."""
        for node in self._nodes:
            self._terms[node].append(self._ideal.reduce(self._term(node, order)))
        self._learn([self._terms[node][order] for node in self._outputs])
        for node in self._nodes:
            if node.op == "exp" and self._ideal.reduce(self._terms[node.args[0]][0]).is_constant():
                self._learn([self._terms[node][0]])
        for terms in self._terms.values():
            terms[:] = map(self._ideal.reduce, terms)

    def settled(self, name: str) -> bool:
        return bool(self._ideal.reduce(self._unknowns[name]).is_constant())

    def _learn(self, seen: list[Polynomial]) -> None:
        self._ideal.add([polynomial - self._true_value(polynomial) for polynomial in seen])

    def _true_value(self, polynomial: Polynomial) -> int:
        return int(polynomial(*self._truth))

    def _any(self) -> int:
        return self._random.randrange(1, _PRIME)

    def _variable(self, true_value: int) -> Polynomial:
        index = self._unused.pop()
        self._truth[index] = true_value
        return self._ring.gen(index)

    def _constant(self, value: Fraction | int) -> Polynomial:
        return self._ring.constant(value.numerator * pow(value.denominator, -1, _PRIME) % _PRIME)

    def _inverse(self, node: Node) -> Polynomial:
        """A variable for 1 over the node's initial value, which also keeps that from being 0."""
        if node not in self._inverses:
            value = self._terms[node][0]
            if not (true_value := self._true_value(value)):
                raise TooLarge
            self._inverses[node] = self._variable(pow(true_value, -1, _PRIME))
            self._ideal.add([self._inverses[node] * value - 1])
        return self._ideal.reduce(self._inverses[node])

    def _dot(self, left: Sequence[Polynomial], right: Sequence[Polynomial]) -> Polynomial:
        total = self._constant(0)
        for first, second in zip(left, reversed(right), strict=True):
            self._ideal.spend(len(first) * len(second))
            total += first * second
        return total

    def _term(self, node: Node, order: int) -> Polynomial:
        if not node.args:
            return self._leaf(node, order)
        own, x, y = self._terms[node], self._terms[node.args[0]], self._terms[node.args[-1]]
        match node.op:
            case "add":
                return x[order] + y[order]
            case "sub":
                return x[order] - y[order]
            case "neg":
                return -x[order]
            case "mul":
                return self._dot(x, y)
            case "div":
                rest = self._ideal.reduce(x[order] - self._dot(y[1:], own))
                return self._dot([rest], [self._inverse(node.args[1])])
            case "exp" if order == 0:
                return self._variable(self._any()) if self._true_value(x[0]) else self._constant(1)
            case _:
                slope = [k * term for k, term in enumerate(x)][1:]
                return self._dot(slope, own) * self._constant(Fraction(1, order))

    def _leaf(self, node: Node, order: int) -> Polynomial:
        name = node.name
        if name in self._rates:
            if order == 0:
                return self._terms[self._initial[name]][0]
            return self._terms[self._rates[name]][order - 1] * self._constant(Fraction(1, order))
        if order > 0:
            return self._constant(int(name == "t" and order == 1))
        if name in self._unknowns:
            return self._unknowns[name]
        return self._constant(self._question.known[name] if name else intended(node.value))


def _lifts(node: Node) -> bool:
    return node.op in ("div", "exp")


def _without_powers(roots: Sequence[Node]) -> list[Node]:
    def visit(node: Node, args: list[Node]) -> Node:
        if node.op != "pow":
            return node if tuple(args) == node.args else apply(node.op, *args)
        exponent, result = whole_exponent(node) or 0, ONE
        for bit in f"{abs(exponent):b}":
            result = result * result * args[0] if bit == "1" else result * result
        return result if exponent > 0 else ONE / result

    return fold(roots, visit)
