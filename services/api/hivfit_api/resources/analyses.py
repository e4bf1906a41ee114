"""The two routes that every analysis gets."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response
from starlette.concurrency import run_in_threadpool

from hivfit.analysis.protocol import AnyAnalysis
from hivfit_api.context import Context
from hivfit_api.description import example
from hivfit_api.idempotency import Repeatable
from hivfit_api.job_reads import CONDITIONAL, RESPONSES, read_job
from hivfit_api.job_schemas import JobSummary, Waiting, job_response
from hivfit_api.problems import documented
from hivfit_api.routing import BODY_ERRORS, strict_router
from hivfit_store.errors import ConflictError, NotFoundError
from hivfit_store.idempotency import Ticket
from hivfit_store.jobs.commands import submit
from hivfit_store.jobs.records import FullRecord
from hivfit_store.lookup import StoreLookup

_LOCATION = {"Location": {"description": "Where to read the job.", "schema": {"type": "string"}}}


def router(analysis: AnyAnalysis, job_type: type[JobSummary]) -> APIRouter:
    routes = strict_router(f"/v1/{analysis.path}", "analyses")
    name = analysis.kind.replace("-", "_")

    def accept(request: Any, context: Context, ticket: Ticket | None) -> FullRecord:
        store, owner = context.store, context.owner
        # A repeat gets its job even if what it refers to has since been deleted.
        job_id = ticket.recall(store.database) if ticket else None
        if job_id is None:
            plan = analysis.resolve(request, StoreLookup(store, owner))
            job_id = submit(store, owner, analysis.kind, plan, ticket)
        context.request.state.job_id = job_id
        try:
            return store.jobs.full(owner, job_id)
        except NotFoundError:
            raise ConflictError(
                "job_deleted",
                f"This request made job {job_id}, which has been deleted. "
                "To run it again, send it with a new Idempotency-Key.",
            ) from None

    async def create(
        body: Any, query: Annotated[Waiting, Query()], context: Context, ticket: Repeatable
    ) -> Response:
        record = await run_in_threadpool(accept, body, context, ticket)
        if query.wait and record.job.active:
            await context.wait(record.job.id, query.wait)
            record = await run_in_threadpool(context.store.jobs.full, context.owner, record.job.id)
        waited_out = query.wait > 0 and not record.job.active
        return job_response(context.store, record, 200 if waited_out else 202)

    # FastAPI reads the body's type from here, and it differs between analyses.
    create.__annotations__["body"] = analysis.request_type
    routes.post(
        "",
        name=f"create_{name}",
        summary=analysis.summary,
        status_code=202,
        response_model=job_type,
        responses={
            200: {"model": job_type, "description": "The job ended within `wait`."},
            202: {"description": "The job is accepted.", "headers": _LOCATION},
            **documented(404, 409, *BODY_ERRORS, 429),
        },
        openapi_extra=example(analysis.example, analysis.summary),
    )(create)

    @routes.get(
        "/{id}",
        name=f"get_{name}",
        summary=f"Read a {analysis.kind} job",
        response_model=job_type,
        responses=RESPONSES,
        openapi_extra=CONDITIONAL,
    )
    async def read(
        job_id: Annotated[str, Path(alias="id")],
        query: Annotated[Waiting, Query()],
        context: Context,
    ) -> Response:
        return await read_job(context, job_id, query.wait, analysis.kind)

    return routes
