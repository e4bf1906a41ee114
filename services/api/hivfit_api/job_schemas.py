"""Jobs as users see them."""

from collections.abc import Mapping
from datetime import datetime
from functools import cache
from typing import Any, Literal

from fastapi import Response
from pydantic import Field, create_model

from hivfit.analysis.protocol import AnyAnalysis
from hivfit.schema import Failure, Schema
from hivfit_api import etags
from hivfit_store.jobs.records import FullRecord, JobRecord
from hivfit_store.store import Store
from hivfit_store.tables import Status


class Waiting(Schema):
    wait: float = Field(default=0, ge=0, le=3_600)
    """Hold the answer until the job ends, for at most this many seconds."""


class Progress(Schema):
    """Units of work, such as starts and replicates, with those of subjobs."""

    done: int
    total: int


class JobSummary(Schema):
    """A job without its request and result."""

    id: str
    kind: str
    status: Status
    progress: Progress
    error: Failure | None
    """Set when the job has failed or was cancelled."""
    parent: str | None
    """The job that this one is part of."""
    url: str
    """The path at which to read this job."""
    version: str
    """The version of hivfit that took the job."""
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None


def job_types(analyses: Mapping[str, AnyAnalysis]) -> dict[str, type[JobSummary]]:
    """`FitJob` and its like, by kind."""
    return {kind: _job_type(analysis) for kind, analysis in analyses.items()}


@cache
def _job_type(analysis: AnyAnalysis) -> type[JobSummary]:
    resolved = Field(description="With documents in place of names. Send it to repeat the job.")
    fields: dict[str, Any] = {
        "kind": (Literal[analysis.kind], ...),
        "request": (analysis.request_type, resolved),
        "result": (analysis.result_type | None, Field(description="Set once the job succeeds.")),
    }
    name = analysis.kind.title().replace("-", "") + "Job"
    return create_model(name, __base__=JobSummary, __doc__=f"A {analysis.kind} job.", **fields)


def summary(store: Store, job: JobRecord) -> JobSummary:
    return JobSummary(
        id=job.id,
        kind=job.kind,
        status=job.status,
        progress=Progress(done=job.done, total=job.total),
        error=job.error,
        parent=job.lineage.parent.id if job.lineage.parent else None,
        url=f"{store.settings.root_path}/v1/{store.analyses[job.kind].path}/{job.id}",
        version=job.version,
        created_at=job.created_at,
        started_at=job.started_at,
        ended_at=job.ended_at,
    )


def revision(job: JobRecord) -> str:
    """Changes whenever the job does, and needs neither its request nor its result."""
    started = int(job.started_at.timestamp() * 1e6) if job.started_at else 0
    return f"{job.id}-{job.status}-{job.done}-{job.total}-{started:x}"


def job_response(store: Store, record: FullRecord) -> Response:
    """The stored documents go out as they are: parsing them again would cost more than a fit."""
    head = summary(store, record.job)
    body = (
        f"{head.model_dump_json().removesuffix('}')},"
        f'"result":{record.result or "null"},"request":{record.request}}}'
    )
    headers = {"Location": head.url, **etags.headers(revision(record.job))}
    return Response(body, 200, headers, "application/json")
