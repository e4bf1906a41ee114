"""A document's events, written out as changes of single states."""

import math
from collections.abc import Iterator, Mapping, Sequence

from hivfit.errors import InputError, Location, suggest
from hivfit.models.document import ModelEvent
from hivfit.models.evaluate import evaluate
from hivfit.models.expression import (
    ONE,
    ZERO,
    Node,
    apply,
    at_least,
    choose,
    dependents,
    negation,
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
        for name in entry.set:
            _check_target(name, compartments, scope, (*loc, "set", name))
        new = {name: scope.parse(text, (*loc, "set", name)) for name, text in entry.set.items()}
        for name, source in entry.set.items():
            place = (*loc, "set", name)
            stages = compartments[name]
            if not changes.keys().isdisjoint(stages):
                detail = "This event sets both a compartment and one of its stages; set either."
                raise InputError("invalid_event", detail, place)
            scope.count(source, len(stages) - 1, place)
            nodes = [new[name]]
            if len(stages) > 1:
                nodes, donors = _by_stage(name, new, entry, compartments, scope, place)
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
    new: Mapping[str, Node],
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
    staged = {other for other, own in compartments.items() if other != name and len(own) > 1}
    lost = {other: [*_terms(new[other], compartments)] for other in new if other in staged}
    for term, when in _terms(new[name], compartments):
        named, used = symbols_in([term]), symbols_in([scope.expand(term)]) & compartments.keys()
        givers = [
            other
            for other in dict.fromkeys([*sorted(named), *entry.set])
            if other in staged and used.issuperset(compartments[other])
        ]
        losers = [other for other, terms in lost.items() if (-term, when) in terms]
        givers = givers or losers
        if is_proportional(term, symbol(name)) or term.op == "neg" or term.value < 0:
            givers = []
        donors += givers
        like = name if name in named else None
        if givers and entry.stage == "keep":
            like = givers[0]
            is_plain = is_proportional(term, symbol(like)) or used == set(compartments[like])
            if givers[1:] or not (is_plain or like in losers):
                detail = f"It is not clear whose stages {name} should keep; set each of its stages."
                raise InputError("invalid_event", detail, loc)
            if len(compartments[like]) != len(stages):
                detail = f"{like} and {name} differ in their number of stages; set each stage."
                raise InputError("invalid_event", detail, loc)
        if like:
            shared = _shared(term, like, compartments[like])
            parts = [
                old + choose(when, more, ZERO) for old, more in zip(parts, shared, strict=True)
            ]
        else:
            others += choose(when, term, ZERO)
    gains = [others, *[ZERO] * (len(stages) - 1)]
    losses = _shared(others, name, stages)
    return [
        part + choose(at_least(others, ZERO), gain, loss)
        for part, gain, loss in zip(parts, gains, losses, strict=True)
    ], list(dict.fromkeys(donors))


def _terms(root: Node, compartments: Compartments) -> Iterator[tuple[Node, Node]]:
    """Those that add up to it, with `p*(S + I)` multiplied out, and when each of them counts."""
    people = dependents([root], map(symbol, compartments))
    stack = [(root, ONE, False, ONE)]
    while stack:
        node, factor, negative, when = stack.pop()
        left, right = (node.args[0], node.args[-1]) if node.args else (node, node)
        if node.op in ("add", "sub"):
            stack.append((right, factor, negative != (node.op == "sub"), when))
            stack.append((left, factor, negative, when))
        elif node.op == "if" and not people.isdisjoint(node.args[1:]):
            for branch, test in zip(node.args[1:], (left, negation(left)), strict=True):
                stack.append((branch, factor, negative, choose(when, test, ZERO)))
        elif node.op == "neg":
            stack.append((left, factor, not negative, when))
        elif node.op in ("mul", "div") and left in people and right not in people:
            stack.append((left, apply(node.op, factor, right), negative, when))
        elif node.op == "mul" and right in people and left not in people:
            stack.append((right, factor * left, negative, when))
        else:
            yield -(factor * node) if negative else factor * node, when


def _shared(amount: Node, name: str, stages: Sequence[str]) -> list[Node]:
    """In proportion to the people in each stage; with nobody there, all goes to the first."""
    if is_proportional(amount, symbol(name)):
        return [substitute([amount], {symbol(name): symbol(stage)})[0] for stage in stages]
    people = total(map(symbol, stages))
    return [
        amount * choose(people, symbol(stage) / people, number(index == 0))
        for index, stage in enumerate(stages)
    ]
