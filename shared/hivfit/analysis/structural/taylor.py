"""Taylor coefficients of the outputs at the start, and their derivatives by the unknowns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

from hivfit.analysis.structural.problem import Question, whole_exponent
from hivfit.analysis.structural.series import (
    Ball,
    Gradient,
    Series,
    Singular,
    ball,
    expand,
    gradients,
    matrix,
    nonzero,
    series,
    valuation,
)
from hivfit.models.expression import Node, fold


class Trajectory:
    """The solution for one value of each unknown, to as many terms as are asked for."""

    def __init__(self, question: Question, point: Mapping[str, Ball]) -> None:
        self.question = question
        self.point = point
        self._constants = {name: ball(value) for name, value in question.known.items()} | {**point}
        symbols = {name: series([value], 1) for name, value in self._constants.items()}
        self._at_start = expand(question.initial, symbols, 1)
        self.start = [self._at_start[node][0] for node in question.initial]
        self._terms = [[value] for value in self.start]
        self._length = 0
        self._values: dict[Node, Series] = {}
        self._extend(1)

    def outputs(self, length: int) -> list[list[Ball]]:
        """The first coefficients of the outputs, by order."""
        self._extend(length)
        nodes = self.question.outputs.values()
        return [[self._values[node][order] for node in nodes] for order in range(length)]

    def sensitivities(self, names: Sequence[str]) -> Iterator[list[list[Ball]]]:
        """For orders 0, 1, ...: the derivative of each output's coefficient by each of `names`.

        With x' = f and y = g, s = dx/dnames obeys s' = f_x s + f_names and dy = g_x s + g_names.
        """
        question, states = self.question, self.question.states
        size, wanted = len(states), {*names, *states}
        found = [_terms(gradients(question.initial, self._at_start, wanted, 1), names, 0)]
        f_x: list[Any] = []
        g_x: list[Any] = []
        ready = 0
        for order in count():
            if order == ready:
                ready = order + max(4, order // 2)
                self._extend(ready)
                slopes = gradients(question.dynamics, self._values, wanted, self._length)
                f, g = slopes[:size], slopes[size:]
            g_x.append(_terms(g, states, order))
            yield _convolve(g_x, found, _terms(g, names, order)).tolist()
            f_x.append(_terms(f, states, order))
            found.append(_convolve(f_x, found, _terms(f, names, order)) / (order + 1))

    def dynamic_range(self) -> float:
        """How many bits from 1 the most extreme quantity is: what a sum might hide."""
        bits = [0.0]
        values = self._at_start | self._values
        for node, value in values.items():
            if not value[0].is_finite():
                return math.inf
            if nonzero(value[0]):
                bits.append(abs(float(abs(value[0]).log())) / math.log(2))
            if node.op == "tanh":
                bits.append(2 * abs(float(values[node.args[0]][0])) / math.log(2))
        return max(bits)

    def depth(self) -> int:
        """How many terms to examine where no theorem gives a bound.

        Twice the bound for a generic start, after the latest term of the equations has begun.
        """
        usual = len(self.question.states) + len(self.question.unknowns) + 2
        self._extend(usual)
        delay = self._delay()
        while delay >= self._length:
            self._extend(delay + usual)
            delay = self._delay()
        return 2 * usual + delay

    def _delay(self) -> int:
        def begins(node: Node, args: list[int]) -> int:
            order = valuation(self._values[node]) if node in self._values else 0
            if order is not None:
                return order
            if node.op == "pow":
                return args[0] * (whole_exponent(node) or 0)
            return sum(args) if node.op == "mul" else max(args, default=0)

        return max(fold(list(self._values), begins))

    def _extend(self, length: int) -> None:
        """Picard's iteration, in which each pass gains one term."""
        question = self.question
        while self._length < length:
            size = self._length = self._length + 1
            symbols = {name: series([value], size) for name, value in self._constants.items()}
            symbols["t"] = series([self._constants["t"], 1], size)
            for state, terms in zip(question.states, self._terms, strict=True):
                symbols[state] = series(terms, size)
            self._values = expand(question.dynamics, symbols, size)
            for state, rate, terms in zip(
                question.states, question.rates, self._terms, strict=True
            ):
                slope = self._values[rate]
                # Only a switch that changes sides as more terms are seen can revise a term.
                if any(nonzero(slope[k - 1] / k - terms[k]) for k in range(1, size)):
                    raise Singular(f"a switch in the equation of {state}")
                terms.append(slope[size - 1] / size)


def _terms(rows: Sequence[Gradient], names: Sequence[str], order: int) -> Any:
    """One coefficient of a matrix of series."""
    columns = {name: column for column, name in enumerate(names)}
    result = matrix(len(rows), len(names))
    for row, gradient in enumerate(rows):
        for name, value in gradient.items():
            if name in columns:
                result[row, columns[name]] = value[order]
    return result


def _convolve(left: Sequence[Any], right: Sequence[Any], total: Any) -> Any:
    for first, second in zip(left, reversed(right), strict=True):
        total = total + first * second
    return total
