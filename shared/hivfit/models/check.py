"""What can be said of a model without solving it."""

import math
from collections.abc import Collection

from hivfit.errors import InputError
from hivfit.limits import Limits
from hivfit.models.build import build_system
from hivfit.models.curves import as_symbols
from hivfit.models.document import ModelDocument
from hivfit.models.evaluate import evaluate
from hivfit.models.expression import symbols_in
from hivfit.models.printing import to_text
from hivfit.models.system import System
from hivfit.schema import Notice, Schema
from hivfit.warning_codes import Warn


class ModelSummary(Schema):
    """A valid model, as hivfit understood it."""

    states: list[str]
    """With stages written out."""
    estimated: list[str]
    """The parameters and curves that a fit would estimate."""
    observables: list[str]
    equations: dict[str, str]
    """The time derivative of each state, with definitions written out."""
    warnings: list[Notice]


def check_model(document: ModelDocument, limits: Limits) -> ModelSummary:
    system = build_system(document, limits)
    check_initial(system)
    rates = build_system(as_symbols(document)).rates
    return ModelSummary(
        states=list(system.states),
        estimated=list(dict.fromkeys(map(system.label, system.estimated))),
        observables=list(system.observables),
        equations=dict(zip(system.states, to_text(rates), strict=True)),
        warnings=[
            Warn.unused_parameter(f"Nothing in the model uses {name}.") for name in _unused(system)
        ],
    )


def idle_overrides(system: System, overridden: Collection[str]) -> list[Notice]:
    """Setting `D`, which the model works out as `1/gamma`, does not set `gamma`."""
    if not overridden:
        return []
    reported = symbols_in(system.derived.values())
    return [
        Warn.unused_parameter(
            f"The request sets {name}, but no rate, initial value or observable uses it, "
            "so that changes nothing. Set the parameters that they do use.",
        )
        for name in _unused(system)
        if name in overridden and name not in reported
    ]


def _unused(system: System) -> list[str]:
    used = symbols_in([*system.rates, *system.initial, *system.observables.values()])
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
