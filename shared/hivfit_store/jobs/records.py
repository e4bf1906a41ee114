"""Reading jobs."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Row, bindparam, func, select

from hivfit.analysis.protocol import AnyAnalysis, Ended, Output
from hivfit.analysis.sharing import Reader
from hivfit.schema import Failure
from hivfit_store.database import Database
from hivfit_store.jobs import shared_blocks
from hivfit_store.jobs.lineage import Lineage, unknown_job
from hivfit_store.tables import ACTIVE, Status, chunks, job_documents, jobs

_OWNED = (jobs.c.id == bindparam("job")) & (jobs.c.owner == bindparam("owner"))
_BRIEF = select(jobs).where(_OWNED)
_FULL = select(jobs, job_documents.c.request, job_documents.c.result).join(job_documents)
_FULL_OWNED = _FULL.where(_OWNED)
_ENDED = select(jobs, job_documents.c.plan, job_documents.c.result).join(job_documents)
_ENDED_OWNED = _ENDED.where(_OWNED)
_SUBJOBS = _ENDED.where(jobs.c.parent_id == bindparam("job"))
_PLAN = (
    select(jobs.c.root_id, job_documents.c.plan)
    .join(job_documents)
    .where(jobs.c.id == bindparam("job"))
)
_CHUNK_OUTPUTS = select(chunks.c.position, chunks.c.output).where(
    chunks.c.job_id == bindparam("job"), chunks.c.status == Status.SUCCEEDED
)


@dataclass(frozen=True)
class JobRecord:
    lineage: Lineage
    kind: str
    status: Status
    done: int
    total: int
    error: Failure | None
    version: str
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    size: int
    """Bytes of its own request, plan and result, as they are read back."""

    @property
    def id(self) -> str:
        return self.lineage.id

    @property
    def active(self) -> bool:
        return self.status in ACTIVE


@dataclass(frozen=True)
class FullRecord:
    """A job with its documents, as JSON text."""

    job: JobRecord
    request: str
    result: str | None


@dataclass(frozen=True)
class JobRecords:
    database: Database
    analyses: Mapping[str, AnyAnalysis]

    def brief(self, owner: str, job_id: str) -> JobRecord:
        return _record(self._one(_BRIEF, owner, job_id))

    def full(self, owner: str, job_id: str) -> FullRecord:
        row = self._one(_FULL_OWNED, owner, job_id)
        reader = shared_blocks.reader(self.database, row.root_id)
        result = row.result and reader.text(row.result)
        return FullRecord(_record(row), reader.text(row.request), result)

    def page(
        self,
        owner: str,
        *,
        limit: int,
        kind: str | None = None,
        status: Status | None = None,
        parent: str | None = None,
        before: str | None = None,
    ) -> list[JobRecord]:
        """The subjobs of `parent`, or else top-level jobs; newest first."""
        query = select(jobs).where(jobs.c.owner == owner, jobs.c.parent_id == parent)
        if kind is not None:
            query = query.where(jobs.c.kind == kind)
        if status is not None:
            query = query.where(jobs.c.status == status)
        if before is not None:
            query = query.where(jobs.c.id < before)
        with self.database.read() as connection:
            rows = connection.execute(query.order_by(jobs.c.id.desc()).limit(limit))
            return [_record(row) for row in rows]

    def size_of_subjobs(self, job: Lineage) -> int:
        with self.database.read() as connection:
            return int(
                connection.scalar(select(func.sum(jobs.c.size)).where(job.descendants())) or 0
            )

    def ended(self, owner: str, job_id: str) -> Ended:
        row = self._one(_ENDED_OWNED, owner, job_id)
        return self._ended(row, shared_blocks.reader(self.database, row.root_id))

    def plan(self, kind: str, job_id: str) -> Any:
        with self.database.read() as connection:
            row = connection.execute(_PLAN, {"job": job_id}).first()
        if row is None:
            raise unknown_job(job_id)
        return shared_blocks.reader(self.database, row.root_id).model(
            self.analyses[kind].plan_type, row.plan
        )

    def outputs(self, job_id: str) -> list[Output]:
        """What the parts of a job gave, in the order in which they were asked for."""
        with self.database.read() as connection:
            computed = connection.execute(_CHUNK_OUTPUTS, {"job": job_id}).all()
            subjobs = connection.execute(_SUBJOBS, {"job": job_id}).all()
        placed: dict[int, Output] = {row.position: row.output for row in computed}
        if subjobs:
            reader = shared_blocks.reader(self.database, subjobs[0].root_id)
            placed.update((row.position, self._ended(row, reader)) for row in subjobs)
        return [placed[position] for position in sorted(placed)]

    def _one(self, query: Any, owner: str, job_id: str) -> Row[Any]:
        with self.database.read() as connection:
            row = connection.execute(query, {"job": job_id, "owner": owner}).first()
        if row is None:
            raise unknown_job(job_id)
        return row

    def _ended(self, row: Row[Any], reader: Reader) -> Ended:
        analysis = self.analyses[row.kind]
        result = row.result and reader.model(analysis.result_type, row.result)
        return Ended(row.id, reader.model(analysis.plan_type, row.plan), result, _error(row))


def _error(row: Row[Any]) -> Failure | None:
    return Failure(code=row.error_code, detail=row.error_detail) if row.error_code else None


def _record(row: Row[Any]) -> JobRecord:
    return JobRecord(
        lineage=Lineage.parse(row.lineage),
        kind=row.kind,
        status=Status(row.status),
        done=row.done,
        total=row.total,
        error=_error(row),
        version=row.version,
        created_at=row.created_at,
        started_at=row.started_at,
        ended_at=row.ended_at,
        size=row.size,
    )
