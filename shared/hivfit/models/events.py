"""A document's events, written out as changes of single states."""

import math
from collections.abc import Iterator, Mapping, Sequence

from hivfit.errors import InputError, Location, suggest
from hivfit.models.document import ModelEvent
from hivfit.models.evaluate import evaluate
from hivfit.models.expression import (
    ZERO,
    Node,
    at_least,
    choose,
    number,
    substitute,
    symbol,
    symbols_in,
    total,
)
from hivfit.models.flows import Compartments, is_proportional
from hivfit.models.parser import DATE
from hivfit.models.scope import Scope
from hivfit.models.system import Event, Restart


def read_events(
    entries: Sequence[ModelEvent],
    compartments: Compartments,
    values: Mapping[str, float],
    scope: Scope,
) -> tuple[list[Event], list[Restart]]:
    """`values` are those of the parameters, and `scope` is closed."""
    events, restarts = [], []
    for index, entry in enumerate(entries):
        loc = ("events", index)
        time, every, until = (
            _read_timing(getattr(entry, field), values, scope, (*loc, field))
            for field in ("time", "every", "until")
        )
        assert time is not None
        changes: dict[str, Node] = {}
        for name, source in entry.set.items():
            place = (*loc, "set", name)
            _check_target(name, compartments, scope, place)
            stages = compartments[name]
            if not changes.keys().isdisjoint(stages):
                detail = "This event sets both a compartment and one of its stages; set either."
                raise InputError("invalid_event", detail, place)
            scope.count(source, len(stages) - 1, place)
            nodes = [scope.parse(source, place)]
            if len(stages) > 1:
                nodes, donors = _by_stage(name, nodes[0], entry, compartments, scope, place)
                restarts += [Restart(loc, donor, name) for donor in donors if not entry.stage]
            changes.update(zip(stages, map(scope.expand, nodes), strict=True))
        events.append(Event(time, tuple(changes.items()), every, until))
    return events, restarts


def _read_timing(
    source: float | str | None, values: Mapping[str, float], scope: Scope, loc: Location
) -> Node | None:
    if source is None:
        return None
    field = loc[-1]
    if isinstance(source, str) and (date := DATE.search(source)):
        detail = (
            f"{date.group()} would be a subtraction here. Give a date alone, as in 2021-03-05, "
            "or write it as a number on the model's time axis."
        )
        raise InputError("invalid_event", detail, loc)
    node = scope.expand(scope.parse(source, loc))
    if strangers := symbols_in([node]) - values.keys():
        detail = (
            f"An event's {field} may use only parameters, but it uses {min(strangers)}. "
            "For a rate that changes when a state passes a level, use if() in that rate."
        )
        raise InputError("invalid_event", detail, loc)
    value = float(evaluate([node], values)[0])
    if not math.isfinite(value) or (field == "every" and value <= 0):
        needed = "above 0" if field == "every" else "a number"
        raise InputError("invalid_event", f"{source} is {value:g}; it must be {needed}.", loc)
    return node


def _check_target(name: str, compartments: Compartments, scope: Scope, loc: Location) -> None:
    if name in compartments:
        return
    if name in scope.places:
        detail = (
            f"An event sets states, and {name} is not one. To change a rate at some time, "
            "write it as if(t < time, before, after)."
        )
        raise InputError("invalid_event", detail, loc)
    raise InputError("unknown_name", f"Unknown state {name!r}; {suggest(name, compartments)}", loc)


def _by_stage(
    name: str,
    value: Node,
    entry: ModelEvent,
    compartments: Compartments,
    scope: Scope,
    loc: Location,
) -> tuple[list[Node], list[str]]:
    """Each stage's part of a compartment's new total, and the staged ones that give it people.

    Terms in the compartment itself, and losses, are shared as its people are. Gains enter the
    first stage, unless they come from a staged compartment and keep their stage.
    """
    stages = compartments[name]
    parts, others, donors = [ZERO] * len(stages), ZERO, []
    for term in _terms(value):
        named = symbols_in([term])
        used = symbols_in([scope.expand(term)])
        givers = [
            other
            for other in dict.fromkeys([*sorted(named), *entry.set])
            if other != name
            and len(compartments.get(other, ())) > 1
            and used.issuperset(compartments[other])
        ]
        # In `p*I*A/N`, or in a definition of everyone, no one compartment is the source.
        is_moved = len(givers) == 1 and used.isdisjoint(stages)
        if is_moved:
            donors += givers
        if name in named:
            like = name
        elif is_moved and entry.stage == "keep":
            like = givers[0]
        elif givers and entry.stage == "keep" and term.op != "neg":
            detail = f"It is not clear whose stages {name} should keep; set each of its stages."
            raise InputError("invalid_event", detail, loc)
        else:
            others += term
            continue
        if len(compartments[like]) != len(stages):
            detail = f"{like} and {name} differ in their number of stages; set each stage instead."
            raise InputError("invalid_event", detail, loc)
        shared = _shared(term, like, compartments[like])
        parts = [part + more for part, more in zip(parts, shared, strict=True)]
    gains = [others, *[ZERO] * (len(stages) - 1)]
    losses = _shared(others, name, stages)
    return [
        part + choose(at_least(others, ZERO), gain, loss)
        for part, gain, loss in zip(parts, gains, losses, strict=True)
    ], list(dict.fromkeys(donors))


def _terms(root: Node) -> Iterator[Node]:
    """Those that add up to it."""
    stack = [(root, False)]
    while stack:
        node, negative = stack.pop()
        if node.op in ("add", "sub"):
            stack += [(node.args[1], negative != (node.op == "sub")), (node.args[0], negative)]
        else:
            yield -node if negative else node


def _shared(amount: Node, name: str, stages: Sequence[str]) -> list[Node]:
    """In proportion to the people in each stage; with nobody there, all goes to the first."""
    if is_proportional(amount, symbol(name)):
        return [substitute([amount], {symbol(name): symbol(stage)})[0] for stage in stages]
    people = total(map(symbol, stages))
    return [
        amount * choose(people, symbol(stage) / people, number(index == 0))
        for index, stage in enumerate(stages)
    ]
