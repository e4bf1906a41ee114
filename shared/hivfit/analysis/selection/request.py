"""What a selection is asked to do."""

from pydantic import Field

from hivfit.analysis.fit.request import FitPlan, FitRequest
from hivfit.analysis.protocol import Plan
from hivfit.inference.settings import FitSettings
from hivfit.models.document import ModelDocument, ModelReference
from hivfit.models.overrides import state_owners
from hivfit.schema import Notice, Schema


class SelectionRequest(FitSettings):
    """Rank models on one data set. An override applies to each model that has that name."""

    models: list[ModelReference] = Field(min_length=1)
    """Names, ids or model documents."""


class Prepared(Schema):
    """What a candidate's fit plan holds beyond the settings that all of them share."""

    document: ModelDocument
    model: ModelDocument
    observe: dict[str, str]
    warnings: list[Notice]


class SelectionPlan(Plan):
    request: SelectionRequest
    candidates: list[Prepared]


def fit_plan(plan: SelectionPlan, candidate: Prepared) -> FitPlan:
    request = fit_request(plan.request, candidate.document)
    request = request.model_copy(update={"observe": candidate.observe})
    return FitPlan(request=request, model=candidate.model, warnings=candidate.warnings)


def fit_request(request: SelectionRequest, document: ModelDocument) -> FitRequest:
    settings = {field: getattr(request, field) for field in FitSettings.model_fields}
    for field, names in (("parameters", document.parameters), ("initial", state_owners(document))):
        settings[field] = {name: value for name, value in settings[field].items() if name in names}
    return FitRequest(model=document, **settings)
