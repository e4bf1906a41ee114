"""The functions that the kernels need of a model, as expression graphs over memory slots.

Each has the form `f(t, y, constants, out, directions)`. `y` and `out` hold a block of values and
then one block of tangents per direction, which makes the rates a forward sensitivity system.
`constants` holds the parameters, the switch modes, how often each event has happened, which one is
happening, a probe vector and the seeds, in that order.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hivfit.engine.freezing import Switch
from hivfit.engine.sliding import Sliding, with_one_test_a_line
from hivfit.models.calculus import tangents
from hivfit.models.expression import (
    ONE,
    TIME,
    ZERO,
    Node,
    choose,
    substitute,
    symbol,
    walk,
)
from hivfit.models.system import System
from hivfit.models.timetable import count_before, occurrence


@dataclass(frozen=True)
class Function:
    values: Sequence[Node]
    tangents: Sequence[Node]
    """Of the first values; those after them have none."""


class Program:
    def __init__(self, system: System, outputs: Sequence[str], varied: Sequence[str]) -> None:
        """`varied` names the parameters that sensitivities may be taken to."""
        # Each total is one more state, which starts at 0 and adds up the observable's rate.
        # Those over a period come last, and start again at every stop.
        in_order = sorted(system.totals, key=system.periodic.__contains__)
        totals = {name: symbol(f"total {name}") for name in in_order}
        rates = [*system.rates, *(system.observables[name] for name in totals)]
        self.states = [*map(symbol, system.states), *totals.values()]
        frozen = with_one_test_a_line(rates, self.states)
        sliding = Sliding(frozen, self.states)
        self.rates = sliding.rates
        self.guards: list[Node] = []
        self.switches: list[Switch] = []
        """That of each guard."""
        self._lay_out(frozen.switches, sliding)
        modes = [switch.mode for switch in self.switches]
        self.has_steep_guards = frozen.has_steep_guards
        self._events = system.events
        self._counts = [symbol(f"count {k}") for k in range(len(system.events))]
        self._happening = [symbol(f"event {k}") for k in range(len(system.events))]
        self.uses_time = TIME in walk(rates)
        self._initial = [*system.initial, *[ZERO] * len(totals)]
        observed = sliding.observed(list(system.observables.values()))
        self._observables = dict(zip(system.observables, observed, strict=True)) | totals
        self._outputs = outputs
        self._priors = [term.node for term in system.priors]
        self._probe = {node: symbol(f"probe {node.name}") for node in (*self.states, TIME)}
        self.constants = [*map(symbol, system.parameters), *modes, *self._counts, *self._happening]
        self.constants += self._probe.values()
        self.modes_at = len(system.parameters)
        self.events_at = self.modes_at + len(modes)
        self.probe_at = self.events_at + 2 * len(system.events)
        self.state_tangents = [symbol(f"d {state.name}") for state in self.states]
        self.seeds = [symbol(f"d {name}") for name in varied]
        self._direction = dict(zip(map(symbol, varied), self.seeds, strict=True))
        if varied:
            self._direction.update(zip(self.states, self.state_tangents, strict=True))

    def explicit(self) -> Mapping[str, Function]:
        observed = [self._observables[name] for name in self._outputs]
        functions = {
            "initial": self._function(self._initial),
            "rates": self._function(self.rates),
            "observe": self._function(observed),
            "observe_all": Function(list(self._observables.values()), []),
        }
        if self._priors:
            functions["priors"] = self._function(self._priors)
        if self.guards:
            along_flow = {**dict(zip(self.states, self.rates, strict=True)), TIME: ONE}
            speeds = tangents(self.guards, along_flow)
            functions["switches"] = self._function(self.guards, speeds)
        if self._events:
            due = list(map(occurrence, self._events, self._counts))
            past = [count_before(event, TIME) for event in self._events]
            functions["timetable"] = self._function(due, past)
            functions["after_event"] = self._function(self._after_event(due))
        return functions

    def implicit(self) -> Mapping[str, Function]:
        """The Jacobian times the probe. Only stiff problems pay for compiling it."""
        return {"jacobian": self._function(tangents(self.rates, self._probe))}

    def _lay_out(self, switches: Sequence[Switch], sliding: Sliding) -> None:
        """In the order in which `kernels.structures.Model` has them."""
        plain = [one for one in switches if one not in sliding.switches]

        def add(op: str, is_timed: bool) -> int:
            for one in plain:
                if (one.op, one.is_timed) == (op, is_timed):
                    guards = one.guards
                    self.guards += guards
                    self.switches += [one] * len(guards)
            return len(self.guards)

        self.floors_from = add("step", True)
        self.timed_guards = add("floor", True)
        self.sliders_from = add("floor", False)
        self.guards += sliding.guards
        self.switches += [one for one in sliding.switches for _ in range(2)]
        self.sliders_to = len(self.guards)
        add("step", False)

    def _after_event(self, due: Sequence[Node]) -> list[Node]:
        """In a new value, `t` is the event's own time, and so moves with the parameters in that."""
        after = dict(zip(self.states, self.states, strict=True))
        for event, time, happening in zip(self._events, due, self._happening, strict=True):
            names, values = zip(*event.changes, strict=True)
            for name, value in zip(names, substitute(values, {TIME: time}), strict=True):
                after[symbol(name)] = choose(happening, value, after[symbol(name)])
        return list(after.values())

    def _function(self, values: Sequence[Node], extra: Sequence[Node] = ()) -> Function:
        changes = tangents(values, self._direction) if self.seeds else []
        return Function([*values, *extra], changes)
