"""A batch from two files: a table of areas, and a table of their populations."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, File, Query, Response, UploadFile
from pydantic import Field

from hivfit.analysis.batch.job import Batch
from hivfit.analysis.batch.request import BatchPlan
from hivfit.analysis.protocol import Lookup
from hivfit.schema import Text
from hivfit_api.batch_files import EveryArea, plan_from_files
from hivfit_api.context import Context
from hivfit_api.idempotency import Repeatable
from hivfit_api.job_schemas import JobSummary, Waiting
from hivfit_api.resources.analyses import submission_responses, submit_job
from hivfit_api.routing import strict_router
from hivfit_store.settings import Settings


class BatchImportForm(EveryArea):
    """Two tables, and the study to run on each area. The options of an import apply to `file`."""

    file: UploadFile
    """The series of every area: CSV, TSV, xlsx or xls."""
    population_file: UploadFile
    """The population of each area by year, in the unit of the data."""
    population_option: list[Text] = Field(default=[], max_length=200)
    """`FIELD=VALUE`: an option of an import, such as `sheet=2`, for `population_file`."""
    request: str
    """JSON: the request of a batch without its `areas`, such as `{"models": ["erlang-m4"]}`."""


def _plan(form: BatchImportForm, settings: Settings, lookup: Lookup) -> BatchPlan:
    file, populations = (
        (one.filename or "", one.file.read()) for one in (form.file, form.population_file)
    )
    return plan_from_files(
        file, populations, form, form.population_option, form.request, settings, lookup
    )


def router(job_type: type[JobSummary]) -> APIRouter:
    routes = strict_router(f"/v1/{Batch.path}", "analyses")

    @routes.post(
        "/import",
        summary="Run one study for each area of a file",
        status_code=202,
        response_model=job_type,
        responses=submission_responses(job_type),
    )
    async def import_batch(
        form: Annotated[BatchImportForm, File()],
        query: Annotated[Waiting, Query()],
        context: Context,
        ticket: Repeatable,
    ) -> Response:
        """Areas are matched to populations by ISO code, then by name."""
        plan = partial(_plan, form, context.store.settings)
        return await submit_job(Batch.kind, plan, query, context, ticket)

    return routes
