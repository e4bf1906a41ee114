"""The functions that the kernels need of a model, as expression graphs over memory slots.

Each has the form `f(t, y, constants, out, directions)`. `y` and `out` hold a block of values and
then one block of tangents per direction, which makes the rates a forward sensitivity system.
`constants` holds the parameters, the switch modes, a probe vector and the seeds, in that order.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hivfit.models.calculus import tangents
from hivfit.models.expression import (
    ONE,
    TIME,
    ZERO,
    Node,
    apply,
    dependents,
    fold,
    symbol,
    walk,
)
from hivfit.models.system import System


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
        self.rates, self.switches, modes, self.timed_switches = _freeze_switches(rates, self.states)
        self.uses_time = TIME in walk(rates)
        self._initial = [*system.initial, *[ZERO] * len(totals)]
        self._observables = {**system.observables, **totals}
        self._outputs = outputs
        self._priors = [term.node for term in system.priors]
        self._probe = {node: symbol(f"probe {node.name}") for node in (*self.states, TIME)}
        self.constants = [*map(symbol, system.parameters), *modes, *self._probe.values()]
        self.modes_at = len(system.parameters)
        self.probe_at = self.modes_at + len(modes)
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
        if self.switches:
            along_flow = {**dict(zip(self.states, self.rates, strict=True)), TIME: ONE}
            speeds = tangents(self.switches, along_flow)
            functions["switches"] = self._function(self.switches, speeds)
        return functions

    def implicit(self) -> Mapping[str, Function]:
        """The Jacobian times the probe. Only stiff problems pay for compiling it."""
        return {"jacobian": self._function(tangents(self.rates, self._probe))}

    def _function(self, values: Sequence[Node], extra: Sequence[Node] = ()) -> Function:
        changes = tangents(values, self._direction) if self.seeds else []
        return Function([*values, *extra], changes)


def _degrees_in_time(rates: Sequence[Node]) -> dict[Node, int]:
    """0 for a node without `t`, 1 for one that is linear in it, and 2 for any other."""
    degrees: dict[Node, int] = {}
    for node in walk(rates):
        parts = [degrees[arg] for arg in node.args]
        if node.op in ("add", "sub", "neg") or (node.op == "div" and not parts[1]):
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


def _freeze_switches(
    rates: Sequence[Node], states: Sequence[Node]
) -> tuple[list[Node], list[Node], list[Node], int]:
    """Replace each `step` by a mode that stays put while the integrator takes a step.

    Returns the rates, the functions whose zeros are stops, their modes, and how many of them
    (the first) depend on time alone. Kinks in time, and the middle of a bell or an S curve,
    are stops too, so that none is stepped over.
    """
    by_state = dependents(rates, states)
    degrees = _degrees_in_time(rates)
    modes: dict[Node, Node] = {}
    timed: dict[Node, bool] = {}

    def visit(node: Node, args: list[Node]) -> Node:
        only_time = degrees[node] > 0 and node not in by_state
        is_step = node.op == "step" and (only_time or node in by_state)
        switch = args[0] if is_step else None
        if only_time and not is_step:
            switch = _landmark(node.op, args, [degrees[arg] for arg in node.args])
        if switch is not None:
            timed.setdefault(switch, only_time)
            mode = modes.setdefault(switch, symbol(f"mode {len(modes)}"))
            if is_step:
                return mode
        return node if tuple(args) == node.args else apply(node.op, *args)

    frozen = fold(rates, visit)
    switches = sorted(modes, key=lambda switch: not timed[switch])
    return frozen, switches, [modes[switch] for switch in switches], sum(timed.values())
