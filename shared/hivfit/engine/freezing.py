"""Rates made smooth within a step: each `step` and `floor` becomes a mode that stays put.

A mode holds while its guards are not negative. `kernels.switches` stops where one reaches 0, and
changes the mode there.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from hivfit.engine.kernels import structures
from hivfit.models.expression import (
    ONE,
    TIME,
    TWO,
    Node,
    apply,
    as_remainder,
    choose,
    dependents,
    fold,
    number,
    symbol,
    walk,
)

HAIR = number(structures.HAIR)
_KINKS = "min", "max", "abs"


@dataclass(frozen=True)
class Switch:
    op: Literal["step", "floor"]
    argument: Node
    """In terms of the modes of any switches inside it."""
    written: Node
    """What it stands for in the model."""
    mode: Node
    is_timed: bool
    """Whether it depends on no state."""

    @property
    def guards(self) -> list[Node]:
        """A floor has two: that of the way down, and that of the way up."""
        if self.op == "floor":
            return [self.argument - self.mode, self.mode + ONE - self.argument - HAIR]
        return [(TWO * self.mode - ONE) * (self.argument + HAIR)]


class Frozen:
    """Kinks in time, and the middle of a bell or an S curve, are switches that no rate uses.

    So none of them is stepped over.
    """

    def __init__(self, rates: Sequence[Node], states: Sequence[Node]) -> None:
        self._by_state = dependents(rates, states)
        self._by_floor = dependents(rates, (node for node in walk(rates) if node.op == "floor"))
        self._flowing = {TIME, *states}
        self._degrees = _degrees_in_time(rates)
        self._kinked = dependents(rates, (node for node in walk(rates) if node.op in _KINKS))
        self._partial: set[Node] = set()
        self._live: dict[Node, Node] = {}
        self._switches: dict[tuple[str, Node], Switch] = {}
        self.has_steep_guards = False
        self.steps: dict[Node, Switch] = {}
        """The switch of each `step` in the rates."""
        self.rates = fold(rates, self._freeze)
        self.switches = list(self._switches.values())

    def _freeze(self, node: Node, args: list[Node]) -> Node:
        if not args:
            return node
        moves = node.args[0] in self._flowing
        carried = () if node.op in ("step", "floor") else node.args[node.op == "if" :]
        if not self._flowing.isdisjoint(carried):
            self._flowing.add(node)
        is_partial = node in self._flowing and _is_partial(node, self._flowing)
        if is_partial or not self._partial.isdisjoint(node.args):
            self._partial.add(node)
        if node.op in ("step", "floor", "if") and moves:
            self.has_steep_guards |= node.args[0] in self._partial or node.args[0] in self._kinked
        live = self._as_it_is(node) if node in self._by_floor else node
        self._live[node] = live
        if node.op == "step" and moves:
            self.steps[node] = self._switch("step", args[0], node.args[0])
            return self.steps[node].mode
        if node.op == "if" and moves:
            above, below = (
                self._switch("step", side, node.args[0]) for side in (args[0], -args[0])
            )
            args[0] = ONE - above.mode * below.mode
        if self._degrees[node] and node not in self._by_state:
            degrees = [self._degrees[arg] for arg in node.args]
            if landmark := _landmark(node.op, args, degrees):
                self._switch("step", landmark, node)
        if node.op == "floor" and moves:
            frozen = self._switch("floor", args[0], node.args[0]).mode
        else:
            frozen = node if tuple(args) == node.args else apply(node.op, *args)
        overshoots = node.op in ("if", "floor") or (is_partial and node in self._by_floor)
        if overshoots and node in self._partial and frozen is not node:
            return _defined_alike(frozen, live)
        return frozen

    def _as_it_is(self, node: Node) -> Node:
        """Without modes, and with remainders that rounding cannot take past 0."""
        if node in self._flowing and (parts := as_remainder(node)):
            x, divisor = (self._live.get(part, part) for part in parts)
            return divisor * (x / divisor - apply("floor", x / divisor))
        args = tuple(self._live.get(arg, arg) for arg in node.args)
        return node if args == node.args else apply(node.op, *args)

    def _switch(self, op: Literal["step", "floor"], argument: Node, written: Node) -> Switch:
        mode = symbol(f"mode {len(self._switches)}")
        new = Switch(op, argument, written, mode, is_timed=written not in self._by_state)
        return self._switches.setdefault((op, argument), new)


def _is_partial(node: Node, flowing: set[Node]) -> bool:
    """Whether the operation can become undefined as time goes on."""
    last = node.args[-1]
    if node.op == "pow":
        return not (last.op == "number" and last.value.is_integer() and last.value > 0)
    return node.op in ("log", "sqrt", "div") and last in flowing


def _defined_alike(frozen: Node, live: Node) -> Node:
    """A mode may be out of date for an instant, and `if(x > 0, sqrt(x), 0)` must survive that."""
    both_are_finite = apply("finite", apply("abs", frozen) + apply("abs", live) + ONE)
    return choose(both_are_finite, frozen, live)


def _degrees_in_time(rates: Sequence[Node]) -> Mapping[Node, int]:
    """Between switches: 0 for a node without `t`, 1 for one that is linear in it, else 2."""
    degrees: dict[Node, int] = {}
    for node in walk(rates):
        parts = [degrees[arg] for arg in node.args]
        if node.op in ("step", "floor"):
            degrees[node] = 0
        elif node.op == "if":
            degrees[node] = max(parts[1:])
        elif node.op in ("add", "sub", "neg") or (node.op == "div" and not parts[1]):
            degrees[node] = max(parts)
        elif node.op == "mul":
            degrees[node] = min(sum(parts), 2)
        else:
            degrees[node] = 2 if any(parts) else int(node is TIME)
    return degrees


def _landmark(op: str, args: Sequence[Node], degrees: Sequence[int]) -> Node | None:
    """For a function of time, what is zero at the moment that a long step could miss."""
    if op in ("min", "max"):
        return args[0] - args[1]
    is_curve = op in ("exp", "pow") or (op == "mul" and degrees[1] > 0)
    return args[0] if op in ("abs", "tanh") or (is_curve and degrees[0] == 1) else None
