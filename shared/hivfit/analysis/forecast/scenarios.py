"""A model whose parameters change on given dates, and which counts infections and deaths."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from hivfit.analysis.forecast.request import ScenarioChange
from hivfit.dynamics.counters import is_head_count
from hivfit.dynamics.infections import flows_of, total_infections
from hivfit.errors import Location
from hivfit.limits import UNLIMITED
from hivfit.models.build import build_system
from hivfit.models.document import ModelDocument
from hivfit.models.expression import (
    ONE,
    TIME,
    ZERO,
    Node,
    apply,
    number,
    substitute,
    symbol,
    walk,
)
from hivfit.models.overrides import override
from hivfit.models.parameters import in_full
from hivfit.models.parser import parse
from hivfit.models.scope import dependency_order
from hivfit.models.system import Event, System, Total
from hivfit.models.timetable import between


def changed_system(document: ModelDocument, changes: Sequence[ScenarioChange]) -> System:
    """It has the document's own parameters and initial values, so estimates apply unchanged."""
    system = build_system(document)
    if not changes:
        return system
    # With a number of its own, a derived parameter stays a symbol that can be replaced.
    loose = build_system(override(document, dict.fromkeys(system.derived, 1.0), {}))
    places: dict[str, Location] = dict.fromkeys(document.parameters, ())
    formulas = {
        name: parse(in_full(document.parameters[name]).value or 0.0, places, UNLIMITED)
        for name in system.derived
    }
    in_force: dict[Node, Node] = {}
    for name in (*system.parameters, *dependency_order(formulas, places)):
        node = substitute([formulas[name]], in_force)[0] if name in formulas else symbol(name)
        own = [change for change in changes if change.parameter == name]
        for change in sorted(own, key=lambda change: change.since):
            node = _after(node, change)
        in_force[symbol(name)] = node
    observed = substitute(list(loose.observables.values()), in_force)
    flows = substitute([transfer.rate for transfer in loose.transfers], in_force)
    # Looked for before the change, so that every scenario counts the same terms.
    terms = flows_of(loose).terms or {}
    infections = dict(zip(terms, substitute(list(terms.values()), in_force), strict=True))
    return replace(
        system,
        infections=None if system.transfers else infections,
        rates=tuple(substitute(loose.rates, in_force)),
        observables=dict(zip(loose.observables, observed, strict=True)),
        transfers=tuple(
            replace(transfer, rate=rate)
            for transfer, rate in zip(loose.transfers, flows, strict=True)
        ),
        events=tuple(part for event in loose.events for part in _in_turn(event, in_force, changes)),
    )


def _in_turn(
    event: Event, in_force: Mapping[Node, Node], changes: Sequence[ScenarioChange]
) -> Iterator[Event]:
    """An event for each timetable, which holds from one change of it until the next."""
    names, values = zip(*event.changes, strict=True)
    event = replace(event, changes=tuple(zip(names, substitute(values, in_force), strict=True)))
    timing = substitute(event.timing, in_force)
    switches = set(walk(timing))
    dates = sorted({change.since for change in changes if _is_on(change.since) in switches})
    for passed, (first, end) in enumerate(pairwise([None, *dates, None])):
        sides = {_is_on(date): number(index < passed) for index, date in enumerate(dates)}
        now = dict(zip(event.timing, substitute(timing, sides), strict=True))
        every, until = (node and now[node] for node in (event.every, event.until))
        yield between(Event(now[event.time], event.changes, every, until), first, end)


def _is_on(since: float) -> Node:
    return apply("step", TIME - number(since))


def _after(before: Node, change: ScenarioChange) -> Node:
    on = _is_on(change.since)
    if change.factor is not None:
        return before * (ONE - on + number(change.factor) * on)
    assert change.value is not None
    return before * (ONE - on) + number(change.value) * on


def is_sum_of_states(system: System, observable: str) -> bool:
    return observable not in system.totals and all(
        node.op == "add" or node.name in system.states
        for node in walk([system.observables[observable]])
    )


def with_tallies(
    system: System, tallies: Sequence[str], counted: Mapping[str, str | None]
) -> tuple[System, list[str]]:
    """The system with an observable that adds up each tally, and the names of those."""
    observables, totals = dict(system.observables), dict(system.totals)
    # The space keeps these apart from any name in a model.
    names = [f"{tally} so far" for tally in tallies]
    for tally, name in zip(tallies, names, strict=True):
        if (source := counted[tally]) is None:
            observables[name] = total_infections(system) or ZERO
        else:
            observables[name] = system.observables[source]
        if source is None or not is_head_count(system, source):
            totals[name] = Total()
    return replace(system, observables=observables, totals=totals), names
