"""Reading one job: waiting for its end, and sparing a client what it has already."""

from collections.abc import Set
from typing import Any

from fastapi import Response
from starlette.concurrency import run_in_threadpool

from hivfit.errors import HivfitError
from hivfit_api import etags
from hivfit_api.context import Context
from hivfit_api.job_schemas import job_response, revision
from hivfit_api.offloading.allowance import COPYING, Heavy
from hivfit_api.offloading.errands import Errand
from hivfit_api.offloading.offloader import as_response
from hivfit_api.problems import documented
from hivfit_api.spool import Spool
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
    return (await _answer(context, job_id, kind, etags.held(context.request)))[1]


async def job_as_it_stands(context: Context, job_id: str) -> Response:
    return (await _answer(context, job_id))[1]


async def answer_submission(context: Context, job_id: str, wait: float) -> Response:
    context.request.state.job_id = job_id
    if context.is_in_helper:
        # The API finds the id in the request's state, and calls this in its turn.
        return Response(status_code=202)
    await context.wait(job_id, wait)
    try:
        job, response = await _answer(context, job_id)
    except NotFoundError:
        raise
    except HivfitError as error:
        error.detail = (
            f"The job was accepted as {job_id}, so do not submit it again. It could not be read "
            f"back from /v1/jobs/{job_id}: {error.detail}"
        )
        raise
    if response.status_code == 200 and (job.active or not wait):
        response.status_code = 202
    return response


async def _answer(
    context: Context, job_id: str, kind: str | None = None, held: Set[str] = frozenset()
) -> tuple[JobRecord, Response]:
    """It never raises `Heavy`, as the request may have written or waited by now."""

    def look() -> tuple[JobRecord, Response | None]:
        job = context.store.jobs.brief(context.owner, job_id)
        _check_kind(job, kind)
        if held & {"*", revision(job)}:
            return job, Response(status_code=304, headers=etags.headers(revision(job)))
        if COPYING * job.size > context.allowance.limit:
            return job, None
        record = context.store.jobs.full(context.owner, job_id)
        return record.job, job_response(context.store, record)

    job, response = await run_in_threadpool(look)
    if response is None:
        errand = Errand(context.owner, "GET", f"/v1/jobs/{job.id}")
        # Without a result it has only its request, and its submitter may be waiting for its id.
        heavy = Heavy(0) if job.active else Heavy(COPYING * job.size, revision(job))
        response = as_response(await context.offload(errand, Spool(), "job", heavy))
    return job, response


def _check_kind(job: JobRecord, kind: str | None) -> None:
    if kind not in (None, job.kind):
        raise NotFoundError(
            "unknown_job",
            f"Job {job.id} is a {job.kind}, not a {kind}. Read it at /v1/jobs/{job.id}.",
        )
