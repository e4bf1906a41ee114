"""Data sets: the bundled ones and the user's own."""

from typing import Annotated, Any

from fastapi import APIRouter, File, Response, UploadFile

from hivfit.data.dataset import Dataset, check_dataset
from hivfit.data.importing.options import ImportOptions
from hivfit_api.batch_files import EveryArea, FileAreas, areas_of_file
from hivfit_api.context import Context
from hivfit_api.description import example
from hivfit_api.documents import ImportedDataset, StoredDataset, imported
from hivfit_api.idempotency import Repeatable, use_up
from hivfit_api.listing import Listing, listing
from hivfit_api.problems import documented
from hivfit_api.routing import BODY_ERRORS, strict_router
from hivfit_store.settings import Settings

_WITH_A_GAP: dict[str, Any] = {
    "name": "example-prevalence",
    "series": {"prevalence": {"time": [1990, 1991, 1992], "value": [7.3, None, 11.3]}},
}


def _stored(document: Dataset, dataset_id: str | None) -> StoredDataset:
    return StoredDataset.model_construct(**dict(document, id=dataset_id))


class ImportForm(ImportOptions):
    """A file, and how to read it. What is left out is worked out from the file, or asked for."""

    file: UploadFile
    """CSV, TSV, xlsx or xls."""


class AreasForm(EveryArea):
    """A file of many areas, and how to read it."""

    file: UploadFile
    """CSV, TSV, xlsx or xls."""


def _read(form: ImportForm, settings: Settings) -> ImportedDataset:
    file = form.file
    return imported(file.filename or "", file.file.read(), form, settings, settings.limits)


def router() -> APIRouter:
    routes = strict_router("/v1/datasets", "datasets")

    @routes.get("", summary="List data sets")
    def list_datasets(context: Context) -> Listing:
        context.allowance.spend(context.store.datasets.size_of_labels(context.owner))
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
        # One that has this name already is read, to compare the two.
        context.allowance.spend(context.store.datasets.size(context.owner, body.name or ""))
        document = body.document()
        check_dataset(document, context.store.settings.limits)
        dataset_id = context.store.datasets.add(context.owner, document, ticket)
        response.headers["Location"] = context.link(f"/v1/datasets/{dataset_id or body.name}")
        return _stored(document, dataset_id)

    @routes.post(
        "/import",
        summary="Store a data set from a file",
        status_code=201,
        response_model_exclude_none=True,
        responses=documented(409, *BODY_ERRORS),
    )
    def import_dataset(
        form: Annotated[ImportForm, File()],
        context: Context,
        ticket: Repeatable,
        response: Response,
    ) -> ImportedDataset:
        """A file that can be read in several ways gets a 422 with `choices`."""
        found = _read(form, context.store.settings)
        dataset_id = context.store.datasets.add(context.owner, found.document(), ticket)
        response.headers["Location"] = context.link(f"/v1/datasets/{dataset_id or found.name}")
        return found.model_copy(update={"id": dataset_id})

    @routes.post(
        "/preview",
        summary="See how a file would be read",
        response_model_exclude_none=True,
        responses=documented(*BODY_ERRORS),
    )
    def preview_dataset(
        form: Annotated[ImportForm, File()], context: Context, ticket: Repeatable
    ) -> ImportedDataset:
        """Answers as an import does, and stores nothing."""
        found = _read(form, context.store.settings)
        use_up(ticket, context.store.database)
        return found

    @routes.post(
        "/areas",
        summary="Read every area of a file",
        response_model_exclude_none=True,
        responses=documented(*BODY_ERRORS),
    )
    def read_areas(
        form: Annotated[AreasForm, File()], context: Context, ticket: Repeatable
    ) -> FileAreas:
        """Stores nothing. Send `areas` on to an analysis of many areas."""
        file, settings = (form.file.filename or "", form.file.file.read()), context.store.settings
        found = areas_of_file(file, form, settings, settings.limits)
        use_up(ticket, context.store.database)
        return found

    @routes.get(
        "/{name:reference}",
        summary="Read a data set, by name or id",
        response_model_exclude_none=True,
        responses=documented(404),
    )
    def get_dataset(name: str, context: Context) -> StoredDataset:
        context.allowance.spend(context.store.datasets.size(context.owner, name))
        dataset_id, document = context.store.datasets.get(context.owner, name)
        return _stored(document, dataset_id)

    return routes
