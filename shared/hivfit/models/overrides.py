"""A request's `parameters` and `initial`, applied to a model document."""

from collections.abc import Mapping

from pydantic import Field

from hivfit.errors import InputError, suggest
from hivfit.models.build import stage_names, state_in_full
from hivfit.models.document import ModelDocument, Parameter, ParameterEntry, Quantity
from hivfit.models.parameters import in_full, within
from hivfit.schema import Name, Schema


class Overrides(Schema):
    parameters: dict[Name, ParameterEntry] = Field(default_factory=dict)
    """Changes to the model's parameters, by name. A bare number fixes one."""
    initial: dict[Name, Quantity] = Field(default_factory=dict)
    """Changes to the model's initial values, by state."""


def override(
    document: ModelDocument,
    parameters: Mapping[str, ParameterEntry],
    initial: Mapping[str, float | str],
) -> ModelDocument:
    """A copy of `document` with the changes written into it."""
    entries = dict(document.parameters)
    for name, change in parameters.items():
        if name not in entries:
            is_curve = name in (document.curves or ())
            hint = (
                "that is a curve; change it in the model." if is_curve else suggest(name, entries)
            )
            detail = f"The model has no parameter {name!r}; {hint}"
            raise InputError("unknown_name", detail, ("parameters", name))
        entries[name] = _merge(in_full(entries[name]), change)
    states = dict(document.states)
    owners = state_owners(document) if initial else {}
    # A whole compartment first, so that a value for one of its stages is not overwritten.
    for name in sorted(initial, key=lambda name: name not in states):
        if name not in owners:
            detail = f"The model has no state {name!r}; {suggest(name, owners)}"
            raise InputError("unknown_name", detail, ("initial", name))
        state = state_in_full(states[owners[name]])
        value: float | str | list[float | str] = initial[name]
        if name != owners[name]:
            stages = stage_names(owners[name], state)
            given = state.initial if isinstance(state.initial, list) else [state.initial]
            value = [*given, *[0.0] * (len(stages) - len(given))]
            value[stages.index(name)] = initial[name]
        states[owners[name]] = state.model_copy(update={"initial": value})
    return document.model_copy(update={"parameters": entries, "states": states})


def state_owners(document: ModelDocument) -> dict[str, str]:
    """The declared state behind each name that `initial` may use."""
    return {
        alias: name
        for name, entry in document.states.items()
        for alias in (name, *stage_names(name, state_in_full(entry)))
    }


def _merge(own: Parameter, change: ParameterEntry) -> Parameter:
    if not isinstance(change, Parameter):
        return Parameter(value=change, description=own.description, unit=own.unit)
    update = {field: value for field, value in change if value is not None}
    if change.value is not None:
        update = {"from_data": None, "placeholder": None, **update}
    elif change.bounds and isinstance(own.value, float) and (change.estimate or own.estimate):
        update["value"] = within(own.value, change)
    return own.model_copy(update=update)
