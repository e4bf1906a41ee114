"""The checks of a batch as a whole, and the plan of each area's study."""

import math

from hivfit.analysis.areas import Resolved, with_documents
from hivfit.analysis.batch.request import BatchArea, BatchPlan, BatchRequest
from hivfit.analysis.inputs import find_model, with_overrides
from hivfit.analysis.monte_carlo.request import check_settings
from hivfit.analysis.protocol import Lookup
from hivfit.analysis.study.job import Study
from hivfit.analysis.study.request import StudyPlan, StudyRequest
from hivfit.data.dataset import Series
from hivfit.errors import InputError, suggest
from hivfit.limits import Limits
from hivfit.models.document import ModelDocument
from hivfit.models.overrides import state_owners
from hivfit.schema import Failure, Schema

# No area's figures can be to blame for a fault in one of these fields.
_SHARED_FIELDS = {"method", "starts", "integral"}


class PlannedArea(Schema):
    """An area's study, or why there can be none."""

    study: StudyPlan | None = None
    population: float | None = None
    error: Failure | None = None


def plan_batch(request: BatchRequest, lookup: Lookup) -> BatchPlan:
    """Refuses what would fail in every area. Only one area's study is planned here."""
    limits = lookup.limits
    limits.check("max_candidates", len(request.models), "models", ("models",))
    models = [find_model(one, lookup, ("models", i)) for i, one in enumerate(request.models)]
    estimated = _check_models(request, models, limits)
    check_settings(request, estimated, limits)
    areas = with_documents(request.areas, len(models), lookup)
    complete = [area for area in areas if area.is_complete]
    values = len(complete) * searches_per_area(request) * max(estimated, 1)
    limits.check("max_refit_values", values, "estimates over all areas", ("areas",))
    request = request.model_copy(update={"models": models, "areas": areas})
    plan = BatchPlan(request=request, limits=limits)
    try:
        if complete:
            _study(plan, complete[0])
    except InputError as error:
        if error.loc and error.loc[0] in _SHARED_FIELDS:
            raise
    return plan


def searches_per_area(request: BatchRequest) -> int:
    return len(request.models) * request.starts + len(request.noise_levels) * request.replicates


def plan_area(plan: BatchPlan, area: BatchArea) -> PlannedArea:
    if area.error:
        return PlannedArea(error=area.error)
    try:
        return _study(plan, area)
    except InputError as error:
        return PlannedArea(error=Failure(code=error.code, detail=error.detail))


def _check_models(request: BatchRequest, models: list[ModelDocument], limits: Limits) -> int:
    """The most parameters that any of them estimates."""
    name = request.population_parameter
    if name in request.parameters:
        detail = f"{name} is set to each area's population. Leave it out of parameters."
        raise InputError("invalid_request", detail, ("parameters", name))
    estimated = 0
    known: dict[str, list[str]] = {"parameters": [], "initial": [], "observe": []}
    for index, model in enumerate(models):
        if name not in model.parameters:
            detail = (
                f"{model.name or 'A model'} has no parameter {name!r} to take the population; "
                f"{suggest(name, model.parameters)}"
            )
            raise InputError("unknown_name", detail, ("population_parameter",))
        states = state_owners(model)
        parameters = {k: v for k, v in request.parameters.items() if k in model.parameters}
        initial = {k: v for k, v in request.initial.items() if k in states}
        _, system = with_overrides(model, parameters, initial, limits, ("models", index))
        estimated = max(estimated, len(system.estimated))
        known["parameters"] += model.parameters
        known["initial"] += states
        known["observe"] += system.observables
    for field, names in known.items():
        for given in getattr(request, field) or ():
            if given not in names:
                detail = f"None of the models has {given!r}; {suggest(given, dict.fromkeys(names))}"
                raise InputError("unknown_name", detail, (field, given))
    return estimated


def _study(plan: BatchPlan, area: BatchArea) -> PlannedArea:
    request, population = plan.request, area.population
    if population is None:
        raise InputError("no_population", "The area has no population. Give it one.")
    fields = {name: getattr(request, name) for name in StudyRequest.model_fields}

    def study(people: float, models: int | None = None) -> StudyPlan:
        own = {
            "dataset": area.dataset,
            "models": request.models[:models],
            "parameters": {**request.parameters, request.population_parameter: people},
        }
        return Study().resolve(StudyRequest(**fields | own), Resolved(plan.limits))

    if isinstance(population, Series):
        # The first fitted time depends on the series that the models observe, not on this value.
        largest = max((value for value in population.value if value), default=0.0)
        if largest <= 0:
            raise InputError("no_population", "None of the area's populations is above zero.")
        first = study(largest, models=1)
        t0, calendar = first.request.t0, first.candidates[0].model.calendar
        assert t0 is not None
        t0 = calendar.year_of(t0) if calendar else t0
        population = _population_at(population, t0)
    return PlannedArea(study=study(population), population=population)


def _population_at(series: Series, t0: float) -> float:
    rows = list(zip(series.time, series.value, series.censored, strict=True))
    for wanted in (t0, math.floor(t0)):
        found = {v for time, v, below in rows if time == wanted and v and v > 0 and not below}
        if len(found) > 1:
            detail = f"The area has {len(found)} different populations for {wanted:g}. Keep one."
            raise InputError("ambiguous_population", detail)
        if found:
            return found.pop()
    detail = (
        f"The area has no population for {t0:g}, when its models start. "
        "Add that year, or start the window at one that has a population."
    )
    raise InputError("no_population", detail)
