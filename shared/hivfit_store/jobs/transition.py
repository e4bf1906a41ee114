"""The changes that one transaction can make to a tree of jobs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime

from sqlalchemy import Connection, bindparam, case, delete, func, insert, select, update

from hivfit.schema import Failure
from hivfit_store.broker import Broker
from hivfit_store.columns import Clock
from hivfit_store.database import Database
from hivfit_store.ids import new_id
from hivfit_store.jobs import time_limit, turns
from hivfit_store.jobs.lineage import Lineage
from hivfit_store.tables import ACTIVE, Status, chunks, jobs

# Statements that every job runs are built once: building one costs more than running it.
_THE_JOB = jobs.c.id == bindparam("job")
_MORE = jobs.c.done + bindparam("units")
_ADVANCE = (
    update(jobs)
    .where(jobs.c.id.in_(bindparam("ids", expanding=True)))
    .values(done=case((jobs.c.total > _MORE, _MORE), else_=jobs.c.total))
)
_COUNT_DOWN = (
    update(jobs).where(_THE_JOB).values(pending=jobs.c.pending - 1).returning(jobs.c.pending)
)
_INSERT_COMBINE = insert(chunks).values(
    status=Status.QUEUED, attempt=0, losses=0, published=Clock()
)
_STANDING = select(jobs.c.status, jobs.c.done, jobs.c.total, jobs.c.pending, jobs.c.size).where(
    _THE_JOB
)
_SET = update(jobs).where(_THE_JOB)
_DROP_CHUNKS = delete(chunks).where(chunks.c.job_id == bindparam("job"))


@dataclass
class Transition:
    """A transaction that holds a tree's lock, and what the broker is to hear once it commits."""

    connection: Connection
    queued: list[str] = field(default_factory=list)
    """Ids of chunks to publish."""
    combine: str | None = None
    """The id of a `combine` step that has become due. It is published unless it is taken."""
    ended: list[str] = field(default_factory=list)
    """Ids of jobs to announce."""
    on_commit: Callable[[], None] | None = None
    """Called before the broker is told, which may be slow."""

    def part_ended(self, job: Lineage, units: int) -> None:
        """Count one part of `job` and its units of progress. After the last, queue `combine`."""
        if units:
            self.connection.execute(_ADVANCE, {"ids": job.ids, "units": units})
        if self.connection.scalar(_COUNT_DOWN, {"job": job.id}) == 0:
            self.combine = new_id()
            self.connection.execute(_INSERT_COMBINE, {"id": self.combine, "job_id": job.id})

    def end(
        self, job: Lineage, status: Status, error: Failure | None = None, result_size: int = 0
    ) -> None:
        """End a job, unless it has ended; cancel what is left of it and tell its parent."""
        before = self.connection.execute(_STANDING, {"job": job.id}).first()
        if before is None or before.status not in ACTIVE:
            return
        self.connection.execute(
            _SET,
            {
                "job": job.id,
                "status": status,
                "done": before.total if status == Status.SUCCEEDED else before.done,
                "error_code": error and error.code,
                "error_detail": error and error.detail,
                "ended_at": datetime.now(UTC),
                "deadline": None,
                "size": before.size + result_size,
            },
        )
        is_part_cut_short = job.parent is not None and before.pending > 0
        freed_turns = self._turns_in_use(job) if is_part_cut_short else 0
        self.connection.execute(_DROP_CHUNKS, {"job": job.id})
        self.ended.append(job.id)
        if before.pending:
            self._cancel_descendants(job, status)
        for _ in range(freed_turns):
            self.queued += turns.release(self.connection, job)
        if job.parent:
            self.part_ended(job.parent, before.total - before.done)
            if status != Status.SUCCEEDED:
                time_limit.pause_if_idle(self.connection, job)

    def _turns_in_use(self, job: Lineage) -> int:
        branch = (jobs.c.id == job.id) | job.descendants()
        count = select(func.count()).select_from(chunks.join(jobs)).where(turns.IN_WINDOW, branch)
        return self.connection.execute(count).scalar_one()

    def _cancel_descendants(self, job: Lineage, because: Status) -> None:
        verb = "failed" if because == Status.FAILED else "was cancelled"
        cancel = (
            update(jobs)
            .where(job.descendants(), jobs.c.status.in_(ACTIVE))
            .values(
                status=Status.CANCELLED,
                error_code="cancelled",
                error_detail=f"This job is part of job {job.id}, which {verb}.",
                ended_at=datetime.now(UTC),
            )
            .returning(jobs.c.id)
        )
        self.ended += self.connection.scalars(cancel)
        below = select(jobs.c.id).where(job.descendants())
        self.connection.execute(delete(chunks).where(chunks.c.job_id.in_(below)))


@contextmanager
def transition(
    database: Database, broker: Broker, job: Lineage, *, removing: bool = False
) -> Iterator[Transition]:
    """Change the tree that `job` is in. The broker hears of it only after the commit."""
    with database.removing() if removing else database.write() as connection:
        job.lock(connection)
        change = Transition(connection)
        yield change
    if change.on_commit:
        change.on_commit()
    broker.announce(change.ended)
    broker.publish(job.lane, [*change.queued, change.combine] if change.combine else change.queued)
