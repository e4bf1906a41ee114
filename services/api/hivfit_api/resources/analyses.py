"""The two routes that every analysis gets."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response
from starlette.concurrency import run_in_threadpool

from hivfit.analysis.protocol import AnyAnalysis
from hivfit_api.context import Context
from hivfit_api.description import example
from hivfit_api.job_schemas import JobSummary, Waiting, job_response
from hivfit_api.problems import documented
from hivfit_api.routing import BODY_ERRORS, strict_router
from hivfit_store.errors import NotFoundError
from hivfit_store.jobs.commands import submit
from hivfit_store.lookup import StoreLookup

_LOCATION = {"Location": {"description": "Where to read the job.", "schema": {"type": "string"}}}


def router(analysis: AnyAnalysis, job_type: type[JobSummary]) -> APIRouter:
    routes = strict_router(f"/v1/{analysis.path}", "analyses")
    name = analysis.kind.replace("-", "_")

    def accept(request: Any, context: Context) -> str:
        plan = analysis.resolve(request, StoreLookup(context.store, context.owner))
        return submit(context.store, context.owner, analysis.kind, plan)

    async def create(body: Any, query: Annotated[Waiting, Query()], context: Context) -> Response:
        job_id = await run_in_threadpool(accept, body, context)
        await context.wait(job_id, query.wait)
        record = await run_in_threadpool(context.store.jobs.full, context.owner, job_id)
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
            **documented(*BODY_ERRORS, 429),
        },
        openapi_extra=example(analysis.example, analysis.summary),
    )(create)

    @routes.get(
        "/{id}",
        name=f"get_{name}",
        summary=f"Read a {analysis.kind} job",
        response_model=job_type,
        responses=documented(404),
    )
    async def read(
        job_id: Annotated[str, Path(alias="id")],
        query: Annotated[Waiting, Query()],
        context: Context,
    ) -> Response:
        record = await run_in_threadpool(context.store.jobs.full, context.owner, job_id)
        if record.job.kind != analysis.kind:
            raise NotFoundError(
                "unknown_job",
                f"Job {job_id} is a {record.job.kind}, not a {analysis.kind}. "
                f"Read it at /v1/jobs/{job_id}.",
            )
        if record.job.active and query.wait:
            await context.wait(job_id, query.wait)
            record = await run_in_threadpool(context.store.jobs.full, context.owner, job_id)
        return job_response(context.store, record)

    return routes
