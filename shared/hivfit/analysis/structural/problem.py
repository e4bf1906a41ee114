"""A model reduced to what the observations can depend on, with exact numbers for what is known."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from random import Random

from hivfit.models.evaluate import evaluate
from hivfit.models.expression import Node, apply, fold, number, symbol, symbols_in, walk
from hivfit.models.system import System

SWITCHES = frozenset({"step", "floor", "if", "abs", "min", "max"})
_NUDGE = Fraction(1, 1000)


@dataclass(frozen=True)
class Unknown:
    """A parameter or an initial value, with a typical value and the range that it may take."""

    guess: float
    lower: float
    upper: float

    def draw(self, random: Random, spread: float) -> Fraction:
        """A value within the bounds that differs from the guess by up to `spread` of its size."""
        guess, reach = Fraction(self.guess), Fraction(abs(self.guess) or 1) * Fraction(spread)
        low = guess - reach if guess - reach > self.lower else Fraction(self.lower)
        high = guess + reach if guess + reach < self.upper else Fraction(self.upper)
        return low + (high - low) * _unit(random)


@dataclass(frozen=True)
class Question:
    """x' = rates, x(t0) = initial, y = outputs: which `unknowns` does y determine?"""

    states: tuple[str, ...]
    """Only those that can influence an output."""
    rates: tuple[Node, ...]
    initial: tuple[Node, ...]
    outputs: Mapping[str, Node]
    unknowns: Mapping[str, Unknown]
    known: Mapping[str, Fraction]
    """The fixed parameters, and `t` at the start."""
    start_known: bool
    nonnegative: bool
    """Whether the states count people."""
    has_events: bool = False
    """They are not examined, but could reveal what the equations alone do not."""

    @property
    def dynamics(self) -> list[Node]:
        return [*self.rates, *self.outputs.values()]

    @property
    def nodes(self) -> list[Node]:
        return walk([*self.initial, *self.dynamics])

    @property
    def has_switches(self) -> bool:
        return any(node.op in SWITCHES for node in self.nodes)

    @property
    def smooth(self) -> bool:
        return not (self.has_switches or self.has_events)

    @property
    def switches_later(self) -> bool:
        """Whether the equations can change after the start."""
        switches = [
            node.args[0] if node.op == "if" else node
            for node in walk(self.dynamics)
            if node.op in SWITCHES
        ]
        return self.has_events or not symbols_in(switches).isdisjoint({"t", *self.states})

    @property
    def generic_start(self) -> bool:
        return not self.start_known and "t" not in symbols_in(self.dynamics)


def start_of(state: str) -> str:
    """The name of an unknown initial value; no parameter can have it."""
    return f"{state}(0)"


def intended(value: float) -> Fraction:
    """The number meant, without rounding error: 1 - 0.7 must be exactly 3/10.

    An exact rank test would otherwise take the last bit of a float for information.
    """
    simple = Fraction(value).limit_denominator(10**5)
    close = math.isclose(simple, value, rel_tol=1e-14)
    return simple if close else Fraction(f"{value:.15g}")


def whole_exponent(node: Node) -> int | None:
    """The exponent of a power, if it is a whole number."""
    exponent = node.args[1]
    return int(exponent.value) if exponent.op == "number" and exponent.value.is_integer() else None


def pose(system: System, observables: Sequence[str], start_known: bool, t0: float) -> Question:
    unknowns = {}
    for name in system.estimated or system.parameters:
        one = system.parameters[name]
        lower = 0.0 if not one.estimate and one.value > 0 else one.lower
        unknowns[name] = Unknown(one.value, lower, one.upper)
    fixed = {name: value for name, value in system.values.items() if name not in unknowns}
    initial = dict(zip(system.states, system.initial, strict=True))
    if not start_known:
        unknowns |= _unknown_starts(system, t0)
        initial = {state: symbol(start_of(state)) for state in system.states}
    rates = dict(zip(system.states, system.rates, strict=True))
    outputs = [system.observables[name] for name in observables]
    states = _influential(rates, outputs)
    return Question(
        states=states,
        rates=_with_plain_exponents([rates[state] for state in states], fixed),
        initial=_with_plain_exponents([initial[state] for state in states], fixed),
        outputs=dict(zip(observables, _with_plain_exponents(outputs, fixed), strict=True)),
        unknowns=unknowns,
        known={name: intended(value) for name, value in {**fixed, "t": t0}.items()},
        start_known=start_known,
        nonnegative=bool(system.transfers),
        has_events=bool(system.events),
    )


def nudged(question: Question, random: Random) -> Question:
    """The question with nothing special about its known numbers.

    A known start gets a small unknown shift in each state, after the question's own unknowns.
    """
    known = {
        name: value + _NUDGE * _unit(random) * (1 if name == "t" else value or 1)
        for name, value in question.known.items()
    }
    if not question.start_known:
        return replace(question, known=known)
    shifts = {start_of(state): Unknown(float(_NUDGE), 0, 1) for state in question.states}
    initial = [node + symbol(name) for node, name in zip(question.initial, shifts, strict=True)]
    unknowns = {**question.unknowns, **shifts}
    return replace(question, known=known, initial=tuple(initial), unknowns=unknowns)


def _unit(random: Random) -> Fraction:
    return Fraction(random.getrandbits(64) | 1, 2**64)


def _unknown_starts(system: System, t0: float) -> dict[str, Unknown]:
    """An empty state is given the size of the smallest other, so that it is like any other."""
    values = evaluate(system.initial, {**system.values, "t": t0}).tolist()
    values = [value if math.isfinite(value) else 0.0 for value in values]
    lower = 0.0 if system.transfers else -math.inf
    small = min((abs(value) for value in values if value), default=1.0)
    return {
        start_of(state): Unknown(max(value, lower) or small, lower, math.inf)
        for state, value in zip(system.states, values, strict=True)
    }


def _influential(rates: Mapping[str, Node], outputs: Sequence[Node]) -> tuple[str, ...]:
    found: set[str] = set()
    latest = outputs
    while fresh := symbols_in(latest).intersection(rates) - found:
        found |= fresh
        latest = [rates[state] for state in fresh]
    return tuple(state for state in rates if state in found)


def _with_plain_exponents(roots: Sequence[Node], fixed: Mapping[str, float]) -> tuple[Node, ...]:
    """`x^n` with n fixed at 2 is a polynomial, defined at 0 and below."""

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "pow" and symbols_in(args[1:]) <= fixed.keys():
            exponent = float(evaluate(args[1:], fixed)[0])
            if exponent.is_integer():
                args = [args[0], number(exponent)]
        return node if tuple(args) == node.args else apply(node.op, *args)

    return tuple(fold(roots, visit))
