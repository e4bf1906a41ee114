"""Reading one job: waiting for its end, and sparing a client what it has already."""

import re
from typing import Any

from fastapi import Response
from starlette.concurrency import run_in_threadpool

from hivfit_api.context import Context
from hivfit_api.job_schemas import cache_headers, job_response, revision
from hivfit_api.problems import documented
from hivfit_store.errors import NotFoundError
from hivfit_store.jobs.records import JobRecord

_ETAG = {"ETag": {"description": "Changes whenever the job does.", "schema": {"type": "string"}}}
RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"description": "The job as it stands.", "headers": _ETAG},
    304: {"description": "The job still has the tag in `If-None-Match`.", "headers": _ETAG},
    **documented(404),
}
CONDITIONAL = {
    "parameters": [
        {
            "name": "If-None-Match",
            "in": "header",
            "required": False,
            "schema": {"type": "string"},
            "description": "The `ETag` of an earlier answer. If the job is unchanged, you get 304.",
        }
    ]
}


async def read_job(context: Context, job_id: str, wait: float, kind: str | None = None) -> Response:
    if wait:
        job = await run_in_threadpool(context.store.jobs.brief, context.owner, job_id)
        _check_kind(job, kind)
        if job.active:
            await context.wait(job_id, wait)
    return await run_in_threadpool(_answer, context, job_id, kind)


def _answer(context: Context, job_id: str, kind: str | None) -> Response:
    if held := ",".join(context.request.headers.getlist("if-none-match")):
        job = context.store.jobs.brief(context.owner, job_id)
        _check_kind(job, kind)
        if held == "*" or revision(job) in re.findall('"([^"]*)"', held):
            return Response(status_code=304, headers=cache_headers(job))
    record = context.store.jobs.full(context.owner, job_id)
    _check_kind(record.job, kind)
    return job_response(context.store, record)


def _check_kind(job: JobRecord, kind: str | None) -> None:
    if kind not in (None, job.kind):
        raise NotFoundError(
            "unknown_job",
            f"Job {job.id} is a {job.kind}, not a {kind}. Read it at /v1/jobs/{job.id}.",
        )
