"""What workers do to jobs: claim a chunk, keep its lease, and hand in the outcome.

Every write after the claim is conditional on the attempt number. A worker that has lost its lease,
or whose job has ended, changes nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Any, Protocol

from sqlalchemy import Connection, Row, bindparam, case, delete, select, update

from hivfit.analysis import sharing
from hivfit.analysis.protocol import Chunk, Part
from hivfit.schema import Failure, Result
from hivfit_store.columns import Clock
from hivfit_store.jobs import shared_blocks, time_limit, turns
from hivfit_store.jobs.lineage import Lineage
from hivfit_store.jobs.transition import Transition
from hivfit_store.result_rows import result_rows
from hivfit_store.store import Store
from hivfit_store.tables import Status, chunks, job_documents, jobs

_THE_CHUNK = chunks.c.id == bindparam("chunk")
_HELD = _THE_CHUNK & (chunks.c.attempt == bindparam("held")) & (chunks.c.status == Status.RUNNING)
_LEASE_ENDS = Clock() + bindparam("lease")

_JOB_OF_CHUNK = (
    select(jobs.c.lineage, jobs.c.kind, jobs.c.owner, jobs.c.status, jobs.c.pending)
    .join(chunks)
    .where(_THE_CHUNK, chunks.c.status == Status.QUEUED)
)
_CLAIM = (
    update(chunks)
    .where(_THE_CHUNK, chunks.c.status == Status.QUEUED)
    .values(status=Status.RUNNING, attempt=chunks.c.attempt + 1, lease_ends=_LEASE_ENDS)
    .returning(chunks.c.attempt, chunks.c.start, chunks.c.stop)
)
_START = (
    update(jobs)
    .where(jobs.c.id.in_(bindparam("ids", expanding=True)), jobs.c.status == Status.QUEUED)
    .values(
        status=Status.RUNNING,
        deadline=case((jobs.c.parent_id.is_(None), Clock() + bindparam("allowed"))),
    )
)
_RENEW = update(chunks).where(_HELD).values(lease_ends=_LEASE_ENDS)
_KEEP_OUTPUT = update(chunks).where(_HELD).values(status=Status.SUCCEEDED, lease_ends=None)
_RELEASE = delete(chunks).where(_HELD)
_KEEP_RESULT = update(job_documents).where(job_documents.c.job_id == bindparam("job"))


class Claim(Protocol):
    """As much of a lease as it takes to renew it or give it up."""

    @property
    def chunk_id(self) -> str: ...

    @property
    def attempt(self) -> int: ...


def _key(claim: Claim) -> dict[str, str | int]:
    return {"chunk": claim.chunk_id, "held": claim.attempt}


@dataclass(frozen=True)
class Lease:
    """The right to work on one chunk, for as long as it is renewed."""

    chunk_id: str
    attempt: int
    job: Lineage
    kind: str
    owner: str
    chunk: Chunk | None
    """None for the step that combines the job's outputs."""


@dataclass(frozen=True)
class Leases:
    """Methods that hand in an outcome return the lease on a `combine` step that it made due."""

    store: Store
    holding: Callable[[Lease | None], None] = lambda lease: None
    """Told after each commit which lease the caller now has."""

    def claim(self, chunk_id: str) -> Lease | None:
        """None if another worker was first, or if the job has ended."""
        with self.store.database.write() as connection:
            found = connection.execute(_JOB_OF_CHUNK, {"chunk": chunk_id}).first()
            if found is None:
                return None
            Lineage.parse(found.lineage).lock(connection)
            lease = self._take(connection, chunk_id, found)
            if lease is None:
                return None
            is_root = lease.job.parent is None
            if not (is_root and found.status == Status.QUEUED):
                time_limit.resume(connection, lease.job)
            used_turn = lease.chunk is not None and lease.attempt == 1
            is_last = is_root and found.pending == 1
            following = turns.release(connection, lease.job) if used_turn and not is_last else []
        self.holding(lease)
        self.store.broker.publish(lease.job.lane, following)
        return lease

    def forfeit(self, lease: Claim) -> bool:
        """Let the lease of a dead process expire now. False if it had ended anyway."""
        with self.store.database.write() as connection:
            return connection.execute(_RENEW, {**_key(lease), "lease": -1}).rowcount == 1

    def renew(self, lease: Claim) -> bool:
        """False once the work is no longer wanted from this worker."""
        values = {**_key(lease), "lease": self.store.settings.lease_seconds}
        with self.store.database.write() as connection:
            return connection.execute(_RENEW, values).rowcount == 1

    def keep_output(self, lease: Lease, chunk: Chunk, output: bytes) -> Lease | None:
        with self.store.transition(lease.job) as change:
            if change.connection.execute(_KEEP_OUTPUT, {**_key(lease), "output": output}).rowcount:
                change.part_ended(lease.job, chunk.stop - chunk.start)
            return self._go_on(change, lease.job)

    def add_parts(self, lease: Lease, parts: Sequence[Part], first_position: int) -> None:
        draft = self.store.draft(lease.owner)
        draft.add_parts(lease.job, parts, first_position)
        with self.store.transition(lease.job) as change:
            if change.connection.execute(_RELEASE, _key(lease)).rowcount:
                this_job = update(jobs).where(jobs.c.id == lease.job.id)
                change.connection.execute(this_job.values(pending=len(parts)))
                window = 0 if turns.has_backlog(change.connection, lease.job) else turns.WINDOW
                change.queued += draft.insert(change.connection, window)
            self._go_on(change, lease.job)

    def succeed(self, lease: Lease, result: Result) -> Lease | None:
        writer = sharing.Writer()
        text, size = sharing.whole(result)
        # A result repeats the data beside what was computed from them.
        is_large_part = lease.job.parent and size > sharing.BLOCK_BYTES
        if is_large_part and shared_blocks.exist(self.store.database, lease.job.root_id):
            text, size = writer.write_large(result)
        rows = result_rows(lease.job.id, result)
        with self.store.transition(lease.job) as change:
            if change.connection.execute(_RELEASE, _key(lease)).rowcount:
                change.connection.execute(_KEEP_RESULT, {"job": lease.job.id, "result": text})
                shared_blocks.insert(change.connection, lease.job.root_id, writer.blocks)
                for table, values in rows.items():
                    change.connection.execute(table.insert(), values)
                change.end(lease.job, Status.SUCCEEDED, result_size=size)
            return self._go_on(change, lease.job)

    def fail(self, lease: Lease, error: Failure) -> Lease | None:
        with self.store.transition(lease.job) as change:
            if change.connection.execute(_RELEASE, _key(lease)).rowcount:
                change.end(lease.job, Status.FAILED, error)
                if change.combine:
                    time_limit.resume(change.connection, lease.job)
            return self._go_on(change, lease.job)

    def _go_on(self, change: Transition, job: Lineage) -> Lease | None:
        """Take a `combine` step that has just become due, sparing it the trip by the broker."""
        lease = None
        if chunk_id := change.combine:
            change.combine = None
            found = change.connection.execute(_JOB_OF_CHUNK, {"chunk": chunk_id}).one()
            lease = self._take(change.connection, chunk_id, found)
        elif job.root_id not in change.ended:
            time_limit.pause_if_idle(change.connection, job)
        change.on_commit = partial(self.holding, lease)
        return lease

    def _take(
        self, connection: Connection, chunk_id: str, found: Row[*tuple[Any, ...]]
    ) -> Lease | None:
        settings = self.store.settings
        job = Lineage.parse(found.lineage)
        claim = {"chunk": chunk_id, "lease": settings.lease_seconds}
        won = connection.execute(_CLAIM, claim).first()
        if won is None:
            return None
        if found.status == Status.QUEUED:
            start = {"started_at": datetime.now(UTC), "allowed": settings.max_job_seconds}
            connection.execute(_START, {"ids": job.ids, **start})
        chunk = None if won.start is None else Chunk(won.start, won.stop)
        return Lease(chunk_id, won.attempt, job, found.kind, found.owner, chunk)
