"""What users do to jobs: submit, cancel and delete."""

import zlib
from datetime import datetime

from sqlalchemy import BigInteger, Connection, bindparam, func, select

from hivfit.analysis.protocol import Plan
from hivfit.schema import Failure
from hivfit_store.errors import BusyError, ConflictError
from hivfit_store.idempotency import Ticket
from hivfit_store.jobs import removal
from hivfit_store.jobs.lineage import Lineage
from hivfit_store.store import Store
from hivfit_store.tables import Status, jobs

_STEPS_PER_REQUEST = 10
_CANCELLED = Failure(code="cancelled", detail="The job was cancelled on request.")
_LOCK_OWNER = select(func.pg_advisory_xact_lock(bindparam("owner", type_=BigInteger)))
_WAITING = select(func.count()).where(
    jobs.c.owner == bindparam("owner"), jobs.c.status == Status.QUEUED, jobs.c.id == jobs.c.root_id
)


def submit(store: Store, owner: str, kind: str, plan: Plan, ticket: Ticket | None = None) -> str:
    """Commit a job and return its id. It will run even if the broker is down now.

    If `ticket` has made a job before, the id is that job's and nothing is added.
    """
    job = Lineage((store.lanes.new_root_id(owner),))
    draft = store.draft(owner)
    draft.add_job(job, kind, plan)
    allowed = store.settings.max_waiting_jobs
    with store.database.write() as connection:
        _take_turns(connection, owner)
        if ticket and (earlier := ticket.claim(connection, job.id)):
            return earlier
        if connection.execute(_WAITING, {"owner": owner}).scalar_one() >= allowed:
            raise BusyError(
                "too_many_jobs",
                f"The limit of {allowed:,} waiting jobs is reached. Try again later, cancel some, "
                "or raise max_waiting_jobs (HIVFIT_MAX_WAITING_JOBS).",
            )
        chunk_ids = draft.insert(connection)
    store.broker.publish(job.lane, chunk_ids)
    return job.id


def _take_turns(connection: Connection, owner: str) -> None:
    """One submission of an owner at a time, or several could each count room for one more.

    A write transaction on SQLite already excludes all others.
    """
    if connection.dialect.name != "sqlite":
        connection.execute(_LOCK_OWNER, {"owner": zlib.crc32(owner.encode())})


def cancel(store: Store, owner: str, job_id: str, ticket: Ticket | None = None) -> None:
    """Cancel a job and its subjobs. A job that has ended stays as it is."""
    job = store.jobs.brief(owner, job_id).lineage
    with store.transition(job) as change:
        if ticket:
            ticket.claim(change.connection, job_id)
        change.end(job, Status.CANCELLED, _CANCELLED)


def remove(store: Store, owner: str, job_id: str) -> None:
    """Stop a top-level job and forget it, with its subjobs and all their rows."""
    job = store.jobs.brief(owner, job_id).lineage
    if job.parent:
        raise ConflictError(
            "job_is_a_part",
            f"Job {job_id} is part of job {job.root_id}, which refers to it. Delete that one.",
        )
    while True:
        with store.transition(job, removing=True) as change:
            change.end(job, Status.CANCELLED, _CANCELLED)
            if removal.remove_some(change.connection, [job_id]).is_all:
                return


def remove_ended(
    store: Store,
    owner: str,
    before: datetime,
    kind: str | None = None,
    status: Status | None = None,
) -> removal.Removed:
    """Forget some of the top-level jobs that ended before a time, the oldest first."""
    given = {"owner": owner, "kind": kind, "status": status}
    conditions = [jobs.c[name] == value for name, value in given.items() if value is not None]
    return removal.remove_ended(store.database, before, *conditions, steps=_STEPS_PER_REQUEST)
