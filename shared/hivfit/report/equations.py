"""A model as lines to read, in the model language."""

from dataclasses import dataclass

from hivfit.models.build import build_system, state_in_full
from hivfit.models.check import when_text
from hivfit.models.curves import as_symbols
from hivfit.models.document import ModelDocument, Prior
from hivfit.models.parameters import in_full
from hivfit.models.printing import to_text
from hivfit.report.wording import cell

Lines = list[tuple[str, str]]


@dataclass(frozen=True)
class Equations:
    """Left and right sides. Stages are written out, and without curves so are definitions."""

    name: str
    document: ModelDocument
    rates: Lines
    events: list[tuple[str, Lines]]
    """When each happens, and the new values."""
    observables: Lines
    initial: Lines
    glossary: list[tuple[str, str, str]]
    """Symbol, value and meaning."""


def equations(document: ModelDocument) -> Equations:
    system = build_system(_unexpanded(document) if document.curves else document)
    declared = [system.observables[name] for name in document.observables]
    glossary = []
    for name, entry in document.parameters.items():
        one = in_full(entry)
        unit = f"[{one.unit}]" if one.unit not in (None, "1") else None
        meaning = " ".join(filter(None, [one.description, unit]))
        value = "estimated" if one.estimate else cell(system.values.get(name, one.value))
        value = cell(one.value) if isinstance(one.value, str) and not one.estimate else value
        glossary.append((name, value + _prior(one.prior), meaning))
    rates = list(zip((f"d{x}/dt" for x in system.states), to_text(system.rates), strict=True))
    if document.curves:
        rates += [(name, cell(formula)) for name, formula in document.define.items()]
        for name, curve in document.curves.items():
            glossary.append((name, "estimated curve in time", curve.description or ""))
        for name, one_input in document.inputs.items():
            pairs = zip(one_input.time, one_input.value, strict=True)
            values = ", ".join(f"{cell(value)} at {time:g}" for time, value in pairs)
            glossary.append((name, values, one_input.description or ""))
    for name, given in document.states.items():
        state = state_in_full(given)
        if state.description:
            role = f"state, in {state.stages} stages" if (state.stages or 1) > 1 else "state"
            glossary.append((name, role, state.description))
    return Equations(
        name=system.name,
        document=document,
        rates=rates,
        events=[
            (when_text(event), [(state, to_text([new])[0]) for state, new in event.changes])
            for event in system.events
        ],
        observables=list(zip(document.observables, to_text(declared), strict=True)),
        initial=list(
            zip((f"{x}(t0)" for x in system.states), to_text(system.initial), strict=True)
        ),
        glossary=glossary,
    )


def _unexpanded(document: ModelDocument) -> ModelDocument:
    names = dict.fromkeys([*document.inputs, *document.define], 1.0)
    changes = {"parameters": document.parameters | names, "inputs": {}, "define": {}}
    return as_symbols(document.model_copy(update=changes))


def _prior(prior: Prior | None) -> str:
    if prior is None:
        return ""
    numbers = prior.model_dump(exclude={"distribution"}, exclude_none=True)
    words = [f"{prior.distribution} prior", *(f"{key} {cell(one)}" for key, one in numbers.items())]
    return f" ({', '.join(words)})"
