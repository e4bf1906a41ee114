"""Reading one job: waiting for its end, and sparing a client what it has already."""

from typing import Any

from fastapi import Response
from starlette.concurrency import run_in_threadpool

from hivfit_api import etags
from hivfit_api.context import Context
from hivfit_api.job_schemas import job_response, revision
from hivfit_api.problems import documented
from hivfit_store.errors import NotFoundError
from hivfit_store.jobs.records import JobRecord

RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"description": "The job as it stands.", "headers": etags.HEADER},
    **etags.UNCHANGED,
    **documented(404),
}


async def read_job(context: Context, job_id: str, wait: float, kind: str | None = None) -> Response:
    if wait:
        job = await run_in_threadpool(context.store.jobs.brief, context.owner, job_id)
        _check_kind(job, kind)
        if job.active:
            await context.wait(job_id, wait)
    return await run_in_threadpool(_answer, context, job_id, kind)


def _answer(context: Context, job_id: str, kind: str | None) -> Response:
    if held := etags.held(context.request):
        job = context.store.jobs.brief(context.owner, job_id)
        _check_kind(job, kind)
        if held & {"*", revision(job)}:
            return Response(status_code=304, headers=etags.headers(revision(job)))
    record = context.store.jobs.full(context.owner, job_id)
    _check_kind(record.job, kind)
    return job_response(context.store, record)


def _check_kind(job: JobRecord, kind: str | None) -> None:
    if kind not in (None, job.kind):
        raise NotFoundError(
            "unknown_job",
            f"Job {job.id} is a {job.kind}, not a {kind}. Read it at /v1/jobs/{job.id}.",
        )
