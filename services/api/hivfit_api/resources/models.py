"""Models: the catalogue's and the user's own."""

from typing import Any

from fastapi import APIRouter, Response

from hivfit.models.check import ModelSummary, check_model
from hivfit.models.document import ModelDocument
from hivfit_api.context import Context
from hivfit_api.description import example
from hivfit_api.documents import StoredModel
from hivfit_api.idempotency import Repeatable, use_up
from hivfit_api.listing import Listing, listing
from hivfit_api.problems import documented
from hivfit_api.routing import BODY_ERRORS, strict_router

_SIR: dict[str, Any] = {
    "name": "example-sir",
    "parameters": {
        "beta": {"value": 0.5, "estimate": True, "bounds": [0.01, 5]},
        "gamma": 0.25,
        "I0": 10,
    },
    "states": {"S": "1000 - I0", "I": "I0", "R": 0},
    "define": {"N": "S + I + R"},
    "flows": [
        {"from": "S", "to": "I", "rate": "beta*S*I/N", "infection": True},
        {"from": "I", "to": "R", "rate": "gamma*I"},
    ],
    "observables": {"prevalence": "I"},
}


def _stored(document: ModelDocument, model_id: str | None) -> StoredModel:
    return StoredModel.model_construct(**dict(document, id=model_id))


def router() -> APIRouter:
    routes = strict_router("/v1/models", "models")

    @routes.get("", summary="List models")
    def list_models(context: Context) -> Listing:
        context.allowance.spend(context.store.models.size_of_labels(context.owner))
        return listing(context.store.models.labels(context.owner))

    @routes.post(
        "",
        summary="Store a model",
        status_code=201,
        response_model_exclude_none=True,
        responses=documented(409, *BODY_ERRORS),
        openapi_extra=example(_SIR, "SIR"),
    )
    def create_model(
        body: StoredModel, context: Context, ticket: Repeatable, response: Response
    ) -> StoredModel:
        """A stored model never changes. Storing the same document again gives the same id."""
        # One that has this name already is read, to compare the two.
        context.allowance.spend(context.store.models.size(context.owner, body.name or ""))
        document = body.document()
        check_model(document, context.store.settings.limits)
        model_id = context.store.models.add(context.owner, document, ticket)
        response.headers["Location"] = context.link(f"/v1/models/{model_id or body.name}")
        return _stored(document, model_id)

    @routes.post(
        "/validate",
        summary="Check a model without storing it",
        responses=documented(*BODY_ERRORS),
        openapi_extra=example(_SIR, "SIR"),
    )
    def validate_model(body: StoredModel, context: Context, ticket: Repeatable) -> ModelSummary:
        found = check_model(body.document(), context.store.settings.limits)
        use_up(ticket, context.store.database)
        return found

    @routes.get(
        "/{name:reference}",
        summary="Read a model, by name or id",
        response_model_exclude_none=True,
        responses=documented(404),
    )
    def get_model(name: str, context: Context) -> StoredModel:
        context.allowance.spend(context.store.models.size(context.owner, name))
        model_id, document = context.store.models.get(context.owner, name)
        return _stored(document, model_id)

    return routes
