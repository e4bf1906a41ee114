"""Expressions multiplied out into the terms that a modeller would see in them.

`(beta*S - gamma)*I` is two terms, a gain and a loss. `(1 - p)*beta*(N - I)*I` is one: its
differences are a share and a number of people, and stay whole.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hivfit.models.expression import (
    ONE,
    TIME,
    ZERO,
    Node,
    choose,
    dependents,
    fold,
    negation,
    number,
    symbol,
    total,
    walk,
)

Powers = frozenset[tuple[Node, int]]

# Beyond these a sum stays in its brackets: multiplied out, a product grows exponentially.
_MOST_CONSTANT_TERMS = 32
_MOST_TERMS = 1_000
_MOST_PRODUCTS = 60_000
_MOST_OPENED = 5_000
_HIGHEST_POWER = 64


@dataclass(frozen=True, eq=False)
class Term:
    """A number times whole powers of names, functions and brackets, in the order written."""

    coefficient: float
    factors: Mapping[Node, int]

    @cached_property
    def powers(self) -> Powers:
        return frozenset(self.factors.items())

    def __mul__(self, other: "Term") -> "Term":
        factors = dict(self.factors)
        for factor, power in other.factors.items():
            factors[factor] = factors.get(factor, 0) + power
        kept = {factor: power for factor, power in factors.items() if power}
        return Term(self.coefficient * other.coefficient, kept)

    def __neg__(self) -> "Term":
        return Term(-self.coefficient, self.factors)

    def __pow__(self, exponent: int) -> "Term":
        factors = {factor: power * exponent for factor, power in self.factors.items()}
        base = self.coefficient if exponent > 0 else 1 / self.coefficient
        return Term(math.prod([base] * abs(exponent)), factors)

    def equals(self, other: "Term") -> bool:
        return self.powers == other.powers and math.isclose(self.coefficient, other.coefficient)

    def divides(self, other: "Term") -> bool:
        """Whether `other` has all its factors, and more."""
        return self.powers != other.powers and all(
            other.factors.get(factor, 0) / power >= 1 for factor, power in self.factors.items()
        )

    @property
    def node(self) -> Node:
        above, below = number(abs(self.coefficient)), ONE
        for factor, power in self.factors.items():
            if power > 0:
                above *= factor ** number(power)
            else:
                below *= factor ** number(-power)
        return above / below if self.coefficient > 0 else -(above / below)


def collected(terms: Iterable[Term]) -> list[Term]:
    """With like terms added up, and without those that then cancel."""
    alike: dict[Powers, list[Term]] = {}
    for term in terms:
        alike.setdefault(term.powers, []).append(term)
    sums = [(sum(one.coefficient for one in group), group[0]) for group in alike.values()]
    return [
        Term(value, first.factors)
        for value, first in sums
        if not abs(value) < 1e-12 * abs(first.coefficient)
    ]


def sum_of(terms: Iterable[Term]) -> Node:
    """With the factors that all terms share outside a bracket."""
    terms = collected(terms)
    if len(terms) < 2:
        return total(term.node for term in terms)
    common = frozenset.intersection(*(term.powers for term in terms))
    shared = Term(1, {key: n for key, n in terms[0].factors.items() if (key, n) in common})
    rest = [term * shared**-1 for term in terms]
    gained = total(term.node for term in rest if term.coefficient > 0)
    lost = total((-term).node for term in rest if not term.coefficient > 0)
    return (shared * Term(1, {gained - lost: 1})).node


class Expansion:
    """Multiplies out `roots`. Brackets that hold the same terms become one factor."""

    def __init__(self, roots: Sequence[Node], states: Collection[str]) -> None:
        self._states = set(map(symbol, states))
        self.varying = dependents(roots, self._states)
        """The factors that use a state."""
        self.timed = dependents(roots, [TIME])
        users = Counter([*roots, *(arg for node in walk(roots) for arg in node.args)])
        # A rate from a table is a long sum. It stays whole, so that it is known wherever it recurs.
        self._whole = {node for node in self.timed - self.varying if users[node] > 1}
        self._known: dict[Any, Node] = {}
        self._differences: dict[Node, list[Term]] = {}
        self._too_long: set[Node] = set()
        self._products = self._openings = 0
        self.terms = [self._regrouped(list(self._opened(one))) for one in fold(roots, self._visit)]
        """For each root."""

    @property
    def complete(self) -> bool:
        """False if a sum of states was too long to be multiplied out."""
        return not any(
            power > 0 and factor in self._too_long
            for terms in self.terms
            for term in terms
            for factor, power in term.factors.items()
        )

    def pools(self, term: Term) -> list[list[Term]]:
        """Its factors of the kind `N - I` or `1 - I/N`: what some states leave of a whole."""
        inner = [self._differences.get(key, []) for key, n in term.factors.items() if n == 1]
        return [one for one in inner if self._is_remainder(one) and self.taken_from(one)]

    def taken_from(self, pool: Sequence[Term]) -> set[str]:
        return {
            factor.name
            for term in pool
            for factor, power in term.factors.items()
            if term.coefficient < 0 and power == 1 and factor in self._states
        }

    def _visit(self, node: Node, args: list[list[Term]]) -> list[Term]:
        terms = self._multiplied_out(node, args)
        powers = terms[0].factors.values() if terms else ()
        return terms if all(abs(one) <= _HIGHEST_POWER for one in powers) else self._unread(node)

    def _multiplied_out(self, node: Node, args: list[list[Term]]) -> list[Term]:
        if node.op == "number":
            return [Term(node.value, {})] if node.value else []
        if not args or node in self._whole:
            return [Term(1, {node: 1})]
        left, right = args[0], args[-1]
        if node.op == "if" and node in self.varying and node.args[0] not in self.varying:
            return self._branches(node, args[1:])
        if node.op in ("add", "sub"):
            terms = left + (right if node.op == "add" else [-term for term in right])
            most = _MOST_TERMS if node in self.varying else _MOST_CONSTANT_TERMS
            return terms if len(terms) <= most else self._unread(node)
        left = self._as_factor(node.args[0], left)
        if node.op == "neg":
            return self._product(node, left, [Term(-1, {})])
        if node.op == "mul":
            return self._product(node, left, self._as_factor(node.args[1], right))
        if node.op == "div":
            return self._product(node, left, [self._single(node.args[1], right) ** -1])
        exponent = node.args[-1].value
        if node.op == "pow" and exponent % 1 == 0 and 0 < abs(exponent) <= _HIGHEST_POWER:
            return [self._single(node.args[0], left) ** int(exponent)]
        return [Term(1, {self._known.setdefault((node.op, *map(_key, args)), node): 1})]

    def _branches(self, node: Node, branches: list[list[Term]]) -> list[Term]:
        """`if(t < 5, a*I, b*I)` has the terms of both, each times a switch."""
        switches = choose(node.args[0], ONE, ZERO), negation(node.args[0])
        self.timed.update(switches if node.args[0] in self.timed else ())
        return [
            term
            for switch, terms in zip(switches, branches, strict=True)
            for term in self._product(node, [Term(1, {switch: 1})], terms)
        ]

    def _product(self, node: Node, left: list[Term], right: list[Term]) -> list[Term]:
        count = len(left) * len(right)
        most = _MOST_TERMS if node in self.varying else _MOST_CONSTANT_TERMS
        if count > most or (count > 1 and self._products > _MOST_PRODUCTS):
            return self._unread(node)
        self._products += count
        return [first * second for first in left for second in right]

    def _unread(self, node: Node) -> list[Term]:
        if node in self.varying:
            self._too_long.add(node)
        return [Term(1, {node: 1})]

    def _as_factor(self, node: Node, terms: list[Term]) -> list[Term]:
        """A difference stays whole until the term around it shows what it is."""
        if _is_difference(terms) and _is_difference(terms := collected(terms)):
            bracket = self._known.setdefault(_key(terms), node)
            self._differences[bracket] = terms
            return [Term(1, {bracket: 1})]
        return terms

    def _single(self, node: Node, terms: list[Term]) -> Term:
        if len(terms) == 1 and terms[0].coefficient:
            return terms[0]
        return Term(1, {self._known.setdefault(_key(terms), node): 1})

    def _opened(self, terms: list[Term]) -> Iterator[Term]:
        waiting = terms[::-1]
        while waiting:
            term = waiting.pop()
            bracket = next((one for one in term.factors if self._is_net(one, term)), None)
            if bracket is None:
                yield term
            elif self._openings > _MOST_OPENED:
                self._too_long.add(bracket)
                yield term
            else:
                rest, inner = term * Term(1, {bracket: -1}), self._differences[bracket]
                self._openings += len(inner)
                waiting += [one * rest for one in reversed(inner)]

    def _is_net(self, bracket: Node, term: Term) -> bool:
        """Whether it is gains less losses, and not a factor that makes the term smaller."""
        inner = self._differences.get(bracket)
        if inner is None or term.factors[bracket] != 1:
            return False
        others = sum(
            one is not bracket and one in self.varying and power > 0
            for one, power in term.factors.items()
        )
        if bracket in self.varying:
            return others == 0 or (others == 1 and not self._is_remainder(inner))
        is_share = any(not one.factors and abs(one.coefficient) == 1 for one in inner)
        return others == 1 and not is_share and bracket not in self.timed

    def _is_remainder(self, inner: Sequence[Term]) -> bool:
        """Whether it is 1 less something, or a whole less some states."""
        added = [one for one in inner if one.coefficient > 0]
        if any(one.equals(Term(1, {})) for one in added):
            return True
        bare = {
            one.coefficient
            for one in inner
            if list(one.factors.values()) == [1] and self._states.issuperset(one.factors)
        }
        constant = [one for one in inner if self.varying.isdisjoint(one.factors)]
        has_whole = any(one.coefficient > 0 for one in constant) or (1 in bare and not constant)
        return -1 in bare and has_whole

    def _regrouped(self, terms: list[Term]) -> list[Term]:
        """`beta*I - beta*I^2/N` is the one term `beta*I*(1 - I/N)`."""
        losses: dict[Node, list[Term]] = {}
        for term in terms:
            for factor in term.factors if term.coefficient < 0 else ():
                losses.setdefault(factor, []).append(term)
        merged: dict[Term, Term | None] = {}
        for term in terms:
            states = len(self.varying.intersection(term.factors))
            if not (term.coefficient > 0 and 0 < states < len(term.factors)):
                continue
            nearby = min((losses.get(factor, []) for factor in term.factors), key=len)
            if parts := [one for one in nearby if term.divides(one) and one not in merged]:
                inner = [Term(1, {}), *(one * term**-1 for one in parts)]
                bracket = sum_of(inner)
                self.varying |= dependents([bracket], self._states)
                self.timed |= dependents([bracket], [TIME])
                merged |= dict.fromkeys(parts)
                merged[term] = term * self._as_factor(bracket, inner)[0]
        return [kept for term in terms if (kept := merged.get(term, term))]


def _is_difference(terms: Sequence[Term]) -> bool:
    return len({term.coefficient > 0 for term in terms}) == 2


def _key(terms: Iterable[Term]) -> Any:
    return frozenset(Counter((term.coefficient, term.powers) for term in terms).items())
