"""Jobs of any kind."""

import operator
from collections.abc import Mapping
from functools import reduce
from typing import Annotated, Any

from fastapi import APIRouter, Header, Path, Query, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from hivfit.schema import Schema
from hivfit_api.context import Context
from hivfit_api.etags import CONDITIONAL
from hivfit_api.idempotency import Repeatable
from hivfit_api.job_events import stream_events
from hivfit_api.job_reads import RESPONSES, job_as_it_stands, read_job
from hivfit_api.job_schemas import JobSummary, Waiting, summary
from hivfit_api.listing import check_kind
from hivfit_api.problems import documented
from hivfit_api.routing import strict_router
from hivfit_store.life_cycle import commands
from hivfit_store.tables import Status

JobId = Annotated[str, Path(alias="id")]
LastEventId = Annotated[
    str | None, Header(alias="Last-Event-ID", description="The `id` of the last event received.")
]

_EVENT = {
    "type": "object",
    "description": "One event. Its `data` is JSON.",
    "properties": {name: {"type": "string"} for name in ("event", "id", "data")},
}
_EVENTS: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "Events, until the job ends.",
        "content": {"text/event-stream": {"schema": _EVENT}},
    },
    204: {"description": "The `end` event was received already."},
    **documented(404),
}


class JobFilter(Schema):
    kind: str | None = None
    status: Status | None = None
    parent: str | None = None
    """List the subjobs of this job, in place of top-level jobs."""
    limit: int = Field(default=50, ge=1, le=1_000)
    cursor: str | None = Field(default=None, pattern="^[0-9a-f]{32}$")
    """The `next_cursor` of the page before."""


class JobPage(Schema):
    """Jobs, newest first."""

    items: list[JobSummary]
    next_cursor: str | None
    """Null on the last page."""


def router(types: Mapping[str, type[JobSummary]]) -> APIRouter:
    routes = strict_router("/v1/jobs", "jobs")
    any_job: Any = Annotated[reduce(operator.or_, types.values()), Field(discriminator="kind")]

    @routes.get("", summary="List jobs", responses=documented(404))
    def list_jobs(query: Annotated[JobFilter, Query()], context: Context) -> JobPage:
        check_kind(query.kind, types)
        if query.parent is not None:
            context.store.jobs.brief(context.owner, query.parent)
        found = context.store.jobs.page(
            context.owner,
            limit=query.limit + 1,
            kind=query.kind,
            status=query.status,
            parent=query.parent,
            before=query.cursor,
        )
        items = [summary(context.store, job) for job in found[: query.limit]]
        return JobPage(items=items, next_cursor=items[-1].id if len(found) > len(items) else None)

    @routes.get(
        "/{id}",
        summary="Read a job",
        response_model=any_job,
        responses=RESPONSES,
        openapi_extra=CONDITIONAL,
    )
    async def get_job(
        job_id: JobId, query: Annotated[Waiting, Query()], context: Context
    ) -> Response:
        return await read_job(context, job_id, query.wait)

    @routes.get(
        "/{id}/events",
        summary="Follow a job's progress",
        response_class=Response,
        responses=_EVENTS,
    )
    async def stream_job_events(
        job_id: JobId, context: Context, last_seen: LastEventId = None
    ) -> Response:
        """Server-sent events: `progress` at once and on each change, then `end`. Their data is the
        job without its request and result. `gone` says that it was deleted or the key revoked."""
        return await stream_events(context, job_id, last_seen)

    @routes.post(
        "/{id}/cancel", summary="Cancel a job", response_model=any_job, responses=documented(404)
    )
    async def cancel_job(job_id: JobId, context: Context, ticket: Repeatable) -> Response:
        """Stops its subjobs too. A job that has already ended stays as it is."""
        await run_in_threadpool(commands.cancel, context.store, context.owner, job_id, ticket)
        return await job_as_it_stands(context, job_id)

    @routes.delete(
        "/{id}",
        summary="Delete a job",
        status_code=204,
        response_class=Response,
        responses=documented(404, 409),
    )
    def delete_job(job_id: JobId, context: Context) -> None:
        """Stops a top-level job, and removes it with its subjobs and their results."""
        commands.remove(context.store, context.owner, job_id)

    return routes
