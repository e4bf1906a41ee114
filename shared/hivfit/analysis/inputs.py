"""What most requests share: a model with overrides, and a data set."""

from collections.abc import Mapping, Sequence

from hivfit.analysis.protocol import Lookup
from hivfit.data.dataset import Dataset, check_dataset
from hivfit.errors import InputError, Location, located
from hivfit.limits import Limits
from hivfit.models.build import build_system, state_in_full
from hivfit.models.document import ModelDocument, ParameterEntry
from hivfit.models.overrides import override, state_owners
from hivfit.models.system import System


def find_model(
    reference: str | ModelDocument, lookup: Lookup, loc: Location = ("model",)
) -> ModelDocument:
    with located(*loc):
        document = lookup.model(reference) if isinstance(reference, str) else reference
        count = sum(state_in_full(entry).stages or 1 for entry in document.states.values())
        lookup.limits.check("max_states", count, "states after staging", ("states",))
    return document


def find_dataset(reference: str | Dataset, lookup: Lookup) -> Dataset:
    with located("dataset"):
        if isinstance(reference, str):
            try:
                return lookup.dataset(reference)
            except InputError as unknown:
                reference = _simulated(reference, lookup, unknown)
        check_dataset(reference, lookup.limits)
    return reference


def _simulated(job_id: str, lookup: Lookup, otherwise: InputError) -> Dataset:
    try:
        return Dataset.model_validate(lookup.succeeded("simulation", job_id).result)
    except InputError:
        raise otherwise from None


def check_window(window: Sequence[float | None] | None) -> None:
    first, last = window or (None, None)
    if first is not None and last is not None and first > last:
        detail = f"The window ends at {last:g}, before it starts at {first:g}; swap them."
        raise InputError("invalid_window", detail, ("window",))


def with_overrides(
    document: ModelDocument,
    parameters: Mapping[str, ParameterEntry],
    initial: Mapping[str, float | str],
    limits: Limits,
    loc: Location = ("model",),
) -> tuple[ModelDocument, System]:
    """The changed model, checked. An error points into the overrides or the model, as is due."""
    changed = override(document, parameters, initial)
    try:
        return changed, build_system(changed, limits)
    except InputError as error:
        owners = state_owners(document)
        places: dict[Location, Location] = {
            **{("parameters", name): ("parameters", name) for name in parameters},
            **{("states", owners[name]): ("initial", name) for name in initial},
        }
        error.loc = places.get(error.loc[:2], (*loc, *error.loc))
        raise
