"""A job's progress as server-sent events."""

import logging
import time
from collections.abc import AsyncIterator

from fastapi import Response
from fastapi.sse import KEEPALIVE_COMMENT, EventSourceResponse, format_sse_event
from sqlalchemy.exc import SQLAlchemyError
from starlette.concurrency import run_in_threadpool

from hivfit.errors import HivfitError
from hivfit.schema import Failure
from hivfit_api.context import Context
from hivfit_api.job_schemas import revision, summary
from hivfit_store.jobs.records import JobRecord

_KEEPALIVE_SECONDS = 15
# The second keeps nginx from holding events back.
_HEADERS = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}

logger = logging.getLogger(__name__)


async def stream_events(context: Context, job_id: str, last_seen: str | None) -> Response:
    job = await run_in_threadpool(context.store.jobs.brief, context.owner, job_id)
    if not job.active and last_seen == revision(job):
        # This is how a browser's EventSource is told not to connect again.
        return Response(status_code=204)
    return EventSourceResponse(_events(context, job), headers=_HEADERS)


async def _events(context: Context, job: JobRecord) -> AsyncIterator[bytes]:
    told, told_at = None, time.monotonic()
    with context.waiters.watching(job.id, context.request.is_disconnected) as watch:
        while True:
            if revision(job) != told:
                told, told_at = revision(job), time.monotonic()
                data = summary(context.store, job).model_dump_json()
                name = "progress" if job.active else "end"
                yield format_sse_event(data_str=data, event=name, id=told)
            elif time.monotonic() - told_at >= _KEEPALIVE_SECONDS:
                told_at = time.monotonic()
                yield KEEPALIVE_COMMENT
            if not job.active or not await watch.pause():
                return
            try:
                await context.check_access()
                job = await run_in_threadpool(context.store.jobs.brief, context.owner, job.id)
            except HivfitError as error:
                data = Failure(code=error.code, detail=error.detail).model_dump_json()
                yield format_sse_event(data_str=data, event="gone")
                return
            except SQLAlchemyError as error:
                logger.warning("The database failed an event stream: %s", type(error).__name__)
                return
