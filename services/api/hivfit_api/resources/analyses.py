"""The two routes that every analysis gets."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response
from starlette.concurrency import run_in_threadpool

from hivfit.analysis.protocol import AnyAnalysis, Lookup, Plan
from hivfit_api.context import Context
from hivfit_api.description import example
from hivfit_api.etags import CONDITIONAL
from hivfit_api.idempotency import Repeatable
from hivfit_api.job_reads import RESPONSES, answer_submission, read_job
from hivfit_api.job_schemas import JobSummary, Waiting
from hivfit_api.offloading.lookup import PayingLookup
from hivfit_api.problems import documented
from hivfit_api.routing import BODY_ERRORS, strict_router
from hivfit_store.errors import ConflictError, NotFoundError
from hivfit_store.idempotency import Ticket
from hivfit_store.life_cycle.commands import submit

_LOCATION = {"Location": {"description": "Where to read the job.", "schema": {"type": "string"}}}


def submission_responses(job_type: type[JobSummary]) -> dict[int | str, dict[str, Any]]:
    return {
        200: {"model": job_type, "description": "The job ended within `wait`."},
        202: {"description": "The job is accepted.", "headers": _LOCATION},
        **documented(404, 409, *BODY_ERRORS),
    }


async def submit_job(
    kind: str,
    plan: Callable[[Lookup], Plan],
    query: Waiting,
    context: Context,
    ticket: Ticket | None,
) -> Response:
    job_id = await run_in_threadpool(_accept, kind, plan, context, ticket)
    return await answer_submission(context, job_id, query.wait)


def _accept(
    kind: str, plan: Callable[[Lookup], Plan], context: Context, ticket: Ticket | None
) -> str:
    """The id of a new job, or of the one that `ticket` made."""
    store, owner = context.store, context.owner
    # A repeat gets its job even if what it refers to has since been deleted.
    if not (job_id := ticket and ticket.recall(store.database)):
        planned = plan(PayingLookup(store, owner, context.allowance))
        # The rows of its chunks grow with its starts and replicates.
        context.allowance.spend(store.analyses[kind].size(planned))
        return submit(store, owner, kind, planned, ticket)
    try:
        return store.jobs.brief(owner, job_id).id
    except NotFoundError:
        raise ConflictError(
            "job_deleted",
            f"This request made job {job_id}, which has been deleted. "
            "To run it again, send it with a new Idempotency-Key.",
        ) from None


def router(analysis: AnyAnalysis, job_type: type[JobSummary]) -> APIRouter:
    routes = strict_router(f"/v1/{analysis.path}", "analyses")
    name = analysis.kind.replace("-", "_")

    async def create(
        body: Any, query: Annotated[Waiting, Query()], context: Context, ticket: Repeatable
    ) -> Response:
        plan = partial(analysis.resolve, body)
        return await submit_job(analysis.kind, plan, query, context, ticket)

    # FastAPI reads the body's type from here, and it differs between analyses.
    create.__annotations__["body"] = analysis.request_type
    routes.post(
        "",
        name=f"create_{name}",
        summary=analysis.summary,
        status_code=202,
        response_model=job_type,
        responses=submission_responses(job_type),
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
