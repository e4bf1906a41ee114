"""Switches that both sides push towards, as `nu*step(S)` with an inflow to S.

The solution then runs along the switch, which is on for just the share of the time that keeps it
there: as many are vaccinated as become susceptible (A. F. Filippov, Differential Equations with
Discontinuous Righthand Sides, 1988). The mode of such a switch is 1/2.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hivfit.engine.freezing import HAIR, Frozen, Switch
from hivfit.models.calculus import tangents
from hivfit.models.expression import (
    ONE,
    TIME,
    TWO,
    ZERO,
    Node,
    apply,
    at_least,
    choose,
    dependents,
    fold,
    substitute,
    total,
    walk,
)

# Each one costs a pass over the whole model. Any beyond these fail if they have to slide.
_MOST = 64


@dataclass(frozen=True)
class _Candidate:
    step: Node
    switch: Switch
    changes: Mapping[Node, Node]
    """What turning it on adds to the rate of each state that it touches."""
    reads: frozenset[Node]
    """The states in its argument."""

    @property
    def is_sliding(self) -> Node:
        return self.switch.mode - apply("floor", self.switch.mode)

    @property
    def mirror(self) -> Node:
        """The step on the same line that faces the other way."""
        line = self.switch.written
        return apply("step", line.args[1] - line.args[0] if line.op == "sub" else -line)

    @property
    def fades(self) -> bool:
        """Whether it has no effect on its own line, as in `k*S*step(S)`, and so holds nothing."""
        line = self.switch.written
        state = line.args[0] if line.op == "neg" else line
        return state in self.changes and substitute([self.changes[state]], {state: ZERO}) == [ZERO]

    def pushes(self, other: "_Candidate") -> bool:
        return not other.reads.isdisjoint(self.changes)


def with_one_test_a_line(rates: Sequence[Node], states: Sequence[Node]) -> Frozen:
    """Where a switch can slide, `S > 0` and `S >= 0` must be one, to be on for the same share."""
    frozen = Frozen(rates, states)
    merged: dict[Node, Node] = {}
    for one in _candidates(frozen, states):
        if one.step not in merged and one.mirror in frozen.steps and not one.fades:
            merged[one.mirror] = ONE - one.step
    return Frozen(substitute(rates, merged), states) if merged else frozen


class Sliding:
    """The rates, with room for each switch that acts on its own argument to slide."""

    def __init__(self, frozen: Frozen, states: Sequence[Node]) -> None:
        self._sliders = _pushers_first(_candidates(frozen, states))
        self.switches = [slider.switch for slider in self._sliders]
        self.guards: list[Node] = []
        """Two for each switch: that of the way down, and that of the way up."""
        self._shares: list[Node] = []
        self._whole = {one.mode: apply("floor", one.mode) for one in self.switches}
        rates = substitute(frozen.rates, self._whole) if self._whole else frozen.rates
        self._rates = dict(zip(states, rates, strict=True))
        for index in range(len(self._sliders)):
            self._add(index)
        self.rates = list(self._rates.values())

    def observed(self, roots: Sequence[Node]) -> list[Node]:
        """A flow that a sliding switch holds back is reported as it runs."""
        if not self._sliders:
            return list(roots)
        mirrors = {
            one.mirror: choose(one.is_sliding, ONE - one.step, one.mirror)
            for one in self._sliders
            if not one.fades
        }
        roots = substitute(roots, mirrors)
        results = substitute(
            roots, {one.step: choose(one.is_sliding, ZERO, one.step) for one in self._sliders}
        )
        for slider, share in zip(self._sliders, self._shares, strict=True):
            results = [
                result + choose(slider.is_sliding, share * change, ZERO)
                for result, change in zip(results, _changes(roots, slider.step), strict=True)
            ]
        return results

    def _add(self, index: int) -> None:
        slider, rates = self._sliders[index], self._rates
        argument, is_sliding = slider.switch.argument, slider.is_sliding
        whole = substitute(list(slider.changes.values()), self._whole)
        changes = dict(zip(slider.changes, whole, strict=True))
        (when_off,) = tangents([argument], {**rates, TIME: ONE})
        (push,) = tangents([argument], changes)
        # Bounded, since every switch passes through this mode, even where nothing pushes back.
        share = apply("min", apply("max", apply("finite", -when_off / push), -ONE), TWO)
        self._shares.append(share)
        for state, change in changes.items():
            rates[state] += choose(is_sliding, share * change, ZERO)
        if len(slider.reads) == 1:
            # Without rounding errors, which would be all there is of an empty compartment.
            (state,) = slider.reads
            by_time, by_state = (tangents([argument], {x: ONE})[0] for x in (TIME, state))
            rates[state] = choose(is_sliding, -by_time / by_state, rates[state])
        is_on, when_on = self._whole[slider.switch.mode], when_off + push
        is_barred = total(one.is_sliding for one in self._rivals(index)) * at_least(ZERO, when_on)
        self.guards += [
            choose(
                is_sliding, choose(is_barred, -ONE, when_off), choose(is_on, argument + HAIR, ONE)
            ),
            choose(is_sliding, -when_on, choose(is_on, ONE, -argument - HAIR)),
        ]

    def _rivals(self, index: int) -> list[_Candidate]:
        """Those that cannot slide at the same time, since each one's share needs the other's."""
        own = self._sliders[index]
        used = set(walk(own.changes.values()))
        return [
            other
            for at, other in enumerate(self._sliders)
            if at != index
            and (
                other.switch.mode in used
                or (other.pushes(own) if at > index else own.pushes(other))
            )
        ]


def _candidates(frozen: Frozen, states: Sequence[Node]) -> list[_Candidate]:
    by_state = {one: step for step, one in frozen.steps.items() if not one.is_timed}
    if not by_state:
        return []
    nested = set(walk(one.argument for one in frozen.switches))
    found = []
    for switch in [one for one in by_state if one.mode not in nested][:_MOST]:
        changes = zip(states, _changes(frozen.rates, switch.mode), strict=True)
        touched = {state: change for state, change in changes if change is not ZERO}
        reads = frozenset(walk([switch.argument])).intersection(states)
        found.append(_Candidate(by_state[switch], switch, touched, reads))
    return [one for one in found if one.pushes(one)]


def _pushers_first(candidates: list[_Candidate]) -> list[_Candidate]:
    ordered = []
    while candidates:
        pushed = [sum(other.pushes(one) for other in candidates) for one in candidates]
        ordered.append(candidates.pop(pushed.index(min(pushed))))
    return ordered


def _changes(roots: Sequence[Node], switch: Node) -> list[Node]:
    """What each root gains as `switch` goes from 0 to 1, without the terms that stay the same."""
    affected = dependents(roots, [switch])

    def visit(node: Node, args: list[tuple[Node, Node, Node]]) -> tuple[Node, Node, Node]:
        if node is switch or node not in affected:
            return (ZERO, ONE, ONE) if node is switch else (node, node, ZERO)
        offs, ons, gains = zip(*args, strict=True)
        off, on = apply(node.op, *offs), apply(node.op, *ons)
        is_linear = node.op in ("add", "sub", "neg")
        return off, on, apply(node.op, *gains) if is_linear else on - off

    return [gain for _, _, gain in fold(roots, visit)]
