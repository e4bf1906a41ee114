"""What can be said of a model without solving it."""

import math
from collections.abc import Collection, Sequence

from pydantic import Field

from hivfit.errors import InputError
from hivfit.limits import Limits
from hivfit.models.build import build_system
from hivfit.models.curves import as_symbols
from hivfit.models.document import ModelDocument
from hivfit.models.evaluate import evaluate
from hivfit.models.expression import number, symbols_in
from hivfit.models.printing import to_text
from hivfit.models.system import Event, Restart, System
from hivfit.models.timetable import count_before, times_of
from hivfit.schema import Notice, Schema
from hivfit.warning_codes import Warn

_MOST_NAMED = 6


class ModelSummary(Schema):
    """A valid model, as hivfit understood it."""

    states: list[str]
    """With stages written out."""
    estimated: list[str]
    """The parameters and curves that a fit would estimate."""
    observables: list[str]
    equations: dict[str, str]
    """The time derivative of each state, with definitions written out."""
    events: list[str] = Field(default_factory=list)
    """When each happens, and what it sets."""
    warnings: list[Notice]


def check_model(document: ModelDocument, limits: Limits) -> ModelSummary:
    system = build_system(document, limits)
    check_initial(system)
    printable = build_system(as_symbols(document))
    unused = [
        Warn.unused_parameter(f"Nothing in the model uses {name}.") for name in _unused(system)
    ]
    return ModelSummary(
        states=list(system.states),
        estimated=list(dict.fromkeys(map(system.label, system.estimated))),
        observables=list(system.observables),
        equations=dict(zip(system.states, to_text(printable.rates), strict=True)),
        events=[f"{when_text(event)}: {changes_text(event)}" for event in printable.events],
        warnings=model_warnings(system, document.t0) + unused,
    )


def when_text(event: Event) -> str:
    parts = (("at t =", event.time), ("every", event.every), ("until", event.until))
    return ", ".join(f"{word} {to_text([node])[0]}" for word, node in parts if node)


def changes_text(event: Event) -> str:
    return "; ".join(f"{state} becomes {to_text([value])[0]}" for state, value in event.changes)


def model_warnings(system: System, t0: float | None) -> list[Notice]:
    """Where a model that starts at `t0` may not do what its author meant."""
    return [*_restarted(system.restarts), *_not_reached(system, t0)]


def _restarted(restarts: Sequence[Restart]) -> list[Notice]:
    if not restarts:
        return []
    moves = ", ".join(
        f"from {one.source} to {one.target} ({'.'.join(map(str, one.loc))})"
        for one in restarts[:_MOST_NAMED]
    )
    message = (
        f"People who move {moves}{', ...' if restarts[_MOST_NAMED:] else ''} all start again in "
        'the first stage, however far they had come. Add "stage": "keep" there if they should '
        'stay in their stage (both sides need as many), or "stage": "restart" if this is meant.'
    )
    return [Warn.stage_restarted(message)]


def _not_reached(system: System, t0: float | None) -> list[Notice]:
    """A cycle that began before `t0` and goes on after it loses only its early times."""
    values, found = system.values, []
    for index, event in enumerate(system.events):
        time = float(evaluate([event.time], values)[0])
        where = f"The event at t = {time:.10g} (events.{index})"
        if not len(times_of(event, values, time, time)):
            found.append(f"{where} comes after its own until, so it never happens.")
        elif t0 is not None and evaluate([count_before(event, number(t0))], values)[0]:
            later = times_of(event, values, t0, 1e15)
            lost = f"it first happens at {later[0]:.10g}" if len(later) else "it never happens"
            found.append(
                f"{where} comes before t0 = {t0:.10g}, so {lost}. Start earlier, or let the "
                "initial values include it."
            )
    more = f" So it is with {len(found) - 1} more." if found[1:] else ""
    return [Warn.event_not_reached(found[0] + more)] if found else []


def idle_overrides(system: System, overridden: Collection[str]) -> list[Notice]:
    """Setting `D`, which the model works out as `1/gamma`, does not set `gamma`."""
    if not overridden:
        return []
    reported = symbols_in(system.derived.values())
    return [
        Warn.unused_parameter(
            f"The request sets {name}, but no rate, initial value, event or observable uses it, "
            "so that changes nothing. Set the parameters that they do use.",
        )
        for name in _unused(system)
        if name in overridden and name not in reported
    ]


def _unused(system: System) -> list[str]:
    used = symbols_in(system.expressions)
    return list({system.label(name): None for name in system.parameters if name not in used})


def check_initial(system: System, t0: float | None = None) -> None:
    """Refuse a start that is undefined, or negative in a model of people."""
    values = {**system.values, "t": t0 or 0.0}
    starts = evaluate(system.initial, values)
    for name, node, start in zip(system.states, system.initial, starts, strict=True):
        if math.isfinite(start) and (start >= 0 or not system.transfers):
            continue
        used = sorted(symbols_in([node]))
        if t0 is None and "t" in used:
            continue
        problem = "negative" if math.isfinite(start) else "undefined"
        detail = f"{name} would start {problem}: {to_text([node], 200)[0]}"
        if used:
            given = ", ".join(f"{other} = {values[other]:g}" for other in used)
            detail += f" is {start:g} with {given}. Set {_culprit(system, used)}"
            detail += " in the unit of the data" if problem == "negative" else ""
        raise InputError(
            "invalid_initial_value", detail + ".", ("parameters" if used else "initial",)
        )


def _culprit(system: System, used: list[str]) -> str:
    """The smallest of the parameters is the likeliest to be in the wrong unit, so it leads."""
    return " or ".join(sorted(used, key=lambda name: abs(system.values.get(name, math.inf))))


def start_time(t0: float | None, earliest: float) -> float:
    if t0 is not None and earliest < t0:
        raise InputError(
            "time_before_start",
            f"Time {earliest:g} is before t0 = {t0:g}, and models are solved forwards only. "
            "Lower t0 or leave that time out.",
            ("t0",),
        )
    return earliest if t0 is None else t0
