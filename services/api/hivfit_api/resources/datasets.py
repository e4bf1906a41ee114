"""Data sets: the bundled ones and the user's own."""

from typing import Any

from fastapi import APIRouter, Response

from hivfit.data.dataset import Dataset, check_dataset
from hivfit_api.context import Context
from hivfit_api.description import example
from hivfit_api.idempotency import Repeatable
from hivfit_api.listing import Listing, listing
from hivfit_api.problems import documented
from hivfit_api.routing import BODY_ERRORS, strict_router

_WITH_A_GAP: dict[str, Any] = {
    "name": "example-prevalence",
    "series": {"prevalence": {"time": [1990, 1991, 1992], "value": [7.3, None, 11.3]}},
}


class StoredDataset(Dataset):
    """A data set, with its id."""

    id: str | None = None
    """Left out for bundled data sets, which go by name. Ignored in a request."""

    def document(self) -> Dataset:
        return Dataset.model_construct(**{k: v for k, v in self if k != "id"})


def router() -> APIRouter:
    routes = strict_router("/v1/datasets", "datasets")

    @routes.get("", summary="List data sets")
    def list_datasets(context: Context) -> Listing:
        return listing(context.store.datasets.labels(context.owner))

    @routes.post(
        "",
        summary="Store a data set",
        status_code=201,
        response_model_exclude_none=True,
        responses=documented(409, *BODY_ERRORS),
        openapi_extra=example(_WITH_A_GAP, "One series with a gap"),
    )
    def create_dataset(
        body: StoredDataset, context: Context, ticket: Repeatable, response: Response
    ) -> StoredDataset:
        """A stored data set never changes. Storing the same one again gives the same id."""
        document = body.document()
        check_dataset(document, context.store.settings.limits)
        dataset_id = context.store.datasets.add(context.owner, document, ticket)
        response.headers["Location"] = f"/v1/datasets/{dataset_id or body.name}"
        return StoredDataset.model_construct(id=dataset_id, **dict(document))

    @routes.get(
        "/{name:path}",
        summary="Read a data set, by name or id",
        response_model_exclude_none=True,
        responses=documented(404),
    )
    def get_dataset(name: str, context: Context) -> StoredDataset:
        dataset_id, document = context.store.datasets.get(context.owner, name)
        return StoredDataset.model_construct(id=dataset_id, **dict(document))

    return routes
