"""Fit several models to the same observations and rank them by AICc."""

from collections.abc import Sequence
from typing import Any, ClassVar

from pydantic import Field

from hivfit.analysis.fit import Fit, FitPlan, FitRequest, FitResult
from hivfit.analysis.fitting.criteria import akaike_weights
from hivfit.analysis.fitting.noise import noise_of
from hivfit.analysis.fitting.observations import weight_of
from hivfit.analysis.fitting.planning import plan_fit
from hivfit.analysis.fitting.request import FitSettings
from hivfit.analysis.inputs import find_dataset, find_model
from hivfit.analysis.protocol import (
    Analysis,
    Ended,
    Lookup,
    Output,
    Part,
    Plan,
    Subjob,
    subjob_outputs,
)
from hivfit.errors import AnalysisError, InputError, suggest
from hivfit.models.document import ModelDocument, ModelReference
from hivfit.models.overrides import state_owners
from hivfit.schema import Failure, Notice, Result, Schema

# Burnham and Anderson's bound for "substantial support".
_CLOSE = 2.0


class SelectionRequest(FitSettings):
    """Rank models on one data set. An override applies to each model that has that name."""

    models: list[ModelReference] = Field(min_length=1)
    """Names, ids or model documents."""


class Candidate(Schema):
    """One row of a ranking. Numbers that cannot be had are null."""

    model: str
    fit: str
    """The id of this model's fit."""
    sse: float | None = None
    n: int | None = None
    k: int | None = None
    aic: float | None = None
    aicc: float | None = None
    bic: float | None = None
    delta: float | None = None
    """AICc above the lowest."""
    weight: float | None = None
    """Akaike weight; the weights sum to 1."""
    error: Failure | None = None
    """Why the model could not be fitted."""


class SelectionResult(Result):
    """Models in order of merit."""

    ranking: list[Candidate]
    """Best first. Models without an AICc come last, and those that failed after them."""
    best: FitResult | None
    """The winner's fit. Null if no model has an AICc."""


class Prepared(Schema):
    """What a candidate's fit plan holds beyond the settings that all of them share."""

    document: ModelDocument
    model: ModelDocument
    observe: dict[str, str]
    warnings: list[Notice]


class SelectionPlan(Plan):
    request: SelectionRequest
    candidates: list[Prepared]


class Selection(Analysis[SelectionRequest, SelectionPlan, SelectionResult]):
    kind = "selection"
    path = "selections"
    summary = "Fit several models and rank them by AICc"
    example: ClassVar[dict[str, Any]] = {
        "models": ["erlang-m3", "erlang-m4", "erlang-m5"],
        "dataset": "world-1990-2008",
    }
    request_type = SelectionRequest
    plan_type = SelectionPlan
    result_type = SelectionResult

    def resolve(self, request: SelectionRequest, lookup: Lookup) -> SelectionPlan:
        if request.method == "integral":
            detail = (
                "AICc compares models at their lowest SSE, which integral matching does not seek. "
                'Leave method out and set "start_from": "integral" to rank from its estimates.'
            )
            raise InputError("unfair_ranking", detail, ("method",))
        limits = lookup.limits
        limits.check("max_candidates", len(request.models), "models", ("models",))
        dataset = find_dataset(request.dataset, lookup)
        rows = len(request.models) * sum(len(series.time) for series in dataset.series.values())
        limits.check("max_output_values", rows, "observations over all models", ("models",))
        documents = _named_apart(
            [find_model(model, lookup, ("models", i)) for i, model in enumerate(request.models)]
        )
        _check_overrides(request, documents)
        request = request.model_copy(update={"dataset": dataset, "models": documents})
        plans = [
            plan_fit(_fit_request(request, document), limits, ("models", index))
            for index, document in enumerate(documents)
        ]
        _check_fair(plans)
        return SelectionPlan(
            request=request.model_copy(update={"t0": plans[0].t0}),
            candidates=[
                Prepared(
                    document=given, model=fit.model, observe=fit.observe, warnings=fit.warnings
                )
                for given, fit in zip(documents, plans, strict=True)
            ],
        )

    def size(self, plan: SelectionPlan) -> int:
        return len(plan.candidates) * plan.request.starts

    def split(self, plan: SelectionPlan) -> Sequence[Part]:
        return [Subjob(Fit.kind, fit_plan(plan, candidate)) for candidate in plan.candidates]

    def combine(self, plan: SelectionPlan, outputs: Sequence[Output]) -> SelectionResult:
        fits = subjob_outputs(outputs)
        rows = [_row(fit, candidate) for fit, candidate in zip(fits, plan.candidates, strict=True)]
        if all(row.error for row in rows):
            reasons = " ".join(f"{row.model}: {row.error.detail}" for row in rows[:3] if row.error)
            raise AnalysisError("all_candidates_failed", f"No model could be fitted. {reasons}")
        rows.sort(
            key=lambda row: (bool(row.error), row.aicc is None, row.aicc or 0.0, row.sse or 0)
        )
        scores = [row.aicc for row in rows if row.aicc is not None]
        for index, weight in enumerate(akaike_weights(scores)):
            update = {"delta": scores[index] - scores[0], "weight": weight}
            rows[index] = rows[index].model_copy(update=update)
        results = {fit.id: fit.result for fit in fits if fit.result is not None}
        best = results[rows[0].fit] if scores else None
        return SelectionResult(ranking=rows, best=best, warnings=_warnings(rows, results))


def fit_plan(plan: SelectionPlan, candidate: Prepared) -> FitPlan:
    request = _fit_request(plan.request, candidate.document)
    request = request.model_copy(update={"observe": candidate.observe})
    return FitPlan(request=request, model=candidate.model, warnings=candidate.warnings)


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


def _fit_request(request: SelectionRequest, document: ModelDocument) -> FitRequest:
    settings = {field: getattr(request, field) for field in FitSettings.model_fields}
    for field, names in (("parameters", document.parameters), ("initial", state_owners(document))):
        settings[field] = {name: value for name, value in settings[field].items() if name in names}
    return FitRequest(model=document, **settings)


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


def _row(fit: Ended, candidate: Prepared) -> Candidate:
    scores = {}
    if fit.result is not None:
        scores = {key: getattr(fit.result, key) for key in ("sse", "n", "k", "aic", "aicc", "bic")}
    return Candidate(model=candidate.model.name or "", fit=fit.id, error=fit.error, **scores)


def _warnings(rows: list[Candidate], results: dict[str, FitResult]) -> list[Notice]:
    warnings = [
        Notice(code="candidate_failed", message=f"{row.model} is not ranked: {row.error.detail}")
        for row in rows
        if row.error
    ]
    close = [row.model for row in rows[1:] if row.delta is not None and row.delta < _CLOSE]
    if close:
        message = (
            f"The data support {', '.join(close)} nearly as well as {rows[0].model} "
            f"(AICc within {_CLOSE:g}), so the choice between them is open."
        )
        warnings.append(Notice(code="close_ranking", message=message))
    sharing: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        for notice in results[row.fit].warnings if row.fit in results else []:
            sharing.setdefault((notice.code, notice.message), []).append(row.model)
    for (code, message), models in sharing.items():
        who = "Every model" if len(models) == len(rows) > 1 else ", ".join(models)
        warnings.append(Notice(code=code, message=f"{who}: {message}"))
    return warnings
