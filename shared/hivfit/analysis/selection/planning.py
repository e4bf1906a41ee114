"""Everything about a selection that can be checked before it is queued."""

from hivfit.analysis.dating import on_model_time
from hivfit.analysis.fit.job import plan_fit
from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.inputs import find_dataset, find_model
from hivfit.analysis.protocol import Lookup
from hivfit.analysis.selection.request import Prepared, SelectionPlan, SelectionRequest, fit_request
from hivfit.errors import InputError, suggest
from hivfit.inference.columns import converted_once
from hivfit.inference.estimators import estimator_for
from hivfit.inference.estimators.protocol import Use
from hivfit.inference.noise import noise_of
from hivfit.inference.observations import weight_of
from hivfit.models.document import ModelDocument
from hivfit.models.overrides import state_owners


@converted_once()
def plan_selection(request: SelectionRequest, lookup: Lookup) -> SelectionPlan:
    estimator_for(request).check_use(Use.RANKING, "method")
    limits = lookup.limits
    limits.check("max_candidates", len(request.models), "models", ("models",))
    dataset = find_dataset(request.dataset, lookup)
    rows = len(request.models) * sum(len(series.time) for series in dataset.series.values())
    limits.check("max_output_values", rows, "observations over all models", ("models",))
    documents = _named_apart(
        [find_model(model, lookup, ("models", i)) for i, model in enumerate(request.models)]
    )
    _check_overrides(request, documents)
    request, documents = on_model_time(request.model_copy(update={"dataset": dataset}), documents)
    request = request.model_copy(update={"models": documents})
    plans = [
        plan_fit(fit_request(request, document), lookup.limits, ("models", index))
        for index, document in enumerate(documents)
    ]
    _check_fair(plans)
    return SelectionPlan(
        request=request.model_copy(update={"t0": plans[0].t0}),
        candidates=[
            Prepared(document=given, model=fit.model, observe=fit.observe, warnings=fit.warnings)
            for given, fit in zip(documents, plans, strict=True)
        ],
    )


def _named_apart(documents: list[ModelDocument]) -> list[ModelDocument]:
    names = [document.name for document in documents]
    return [
        document
        if name and names.count(name) == 1
        else document.model_copy(update={"name": f"{(name or 'model')[:190]}-{index + 1}"})
        for index, (name, document) in enumerate(zip(names, documents, strict=True))
    ]


def _check_overrides(request: SelectionRequest, documents: list[ModelDocument]) -> None:
    known = {
        "parameters": {name: None for document in documents for name in document.parameters},
        "initial": {name: None for document in documents for name in state_owners(document)},
    }
    for field, names in known.items():
        for name in getattr(request, field):
            if name not in names:
                detail = f"None of the models has {name!r}; {suggest(name, names)}"
                raise InputError("unknown_name", detail, (field, name))


def _check_fair(plans: list[FitPlan]) -> None:
    def observations(plan: FitPlan) -> list[tuple[str, float, str]]:
        return sorted(
            (name, weight_of(key, name, plan.request.weights), repr(noise_of(plan, key)))
            for key, name in plan.observe.items()
        )

    for index, plan in enumerate(plans):
        if observations(plan) != observations(plans[0]):
            first, this = (", ".join(one.observe.values()) for one in (plans[0], plan))
            raise InputError(
                "unfair_ranking",
                f"{plans[0].model.name} would be fitted to {first}, but {plan.model.name} to "
                f"{this}. AICc compares only fits to the same observations, with the same weights "
                "and noise; name them in observe.",
                ("models", index),
            )
        if plan.t0 != plans[0].t0:
            detail = (
                f"{plans[0].model.name} would start at {plans[0].t0:g}, but {plan.model.name} at "
                f"{plan.t0:g}: fixed initial values do not move with the window. Set t0."
            )
            raise InputError("unfair_ranking", detail, ("t0",))
