"""What a database that is down, read-only or full means for the jobs in it."""

from collections.abc import Mapping

from sqlalchemy import case, func, select, update

from hivfit.schema import Failure
from hivfit_store.columns import Clock
from hivfit_store.jobs import time_limit
from hivfit_store.jobs.lineage import Lineage
from hivfit_store.store import Store
from hivfit_store.tables import Status, chunks, jobs

_LEFT = case((jobs.c.deadline > 0, jobs.c.deadline - Clock()), else_=-jobs.c.deadline)
_TIMED = select(jobs.c.id, _LEFT).where(jobs.c.deadline.is_not(None))
_NO_ROOM = Failure(
    code="storage_full",
    detail="The job's output could not be stored: the database's disk has no room for it, or its "
    "quota is used up. Delete jobs or data sets that are no longer needed, or make room on that "
    "disk, and submit the job again.",
)


def seconds_left(store: Store) -> dict[str, float]:
    """Of the time limit, for each top-level job that has begun."""
    with store.database.read() as connection:
        return {row[0]: row[1] for row in connection.execute(_TIMED)}


def give_time_back(store: Store, before: Mapping[str, float]) -> None:
    """Leave each job the seconds that it had `before` an outage. Doing so twice adds nothing."""
    for job_id in seconds_left(store):
        left = before.get(job_id, store.settings.max_job_seconds)
        restore = (
            update(jobs)
            .where(jobs.c.id == job_id, left > _LEFT)
            .values(deadline=case((jobs.c.deadline > 0, Clock() + left), else_=-left))
        )
        job = Lineage((job_id,))
        with store.transition(job) as change:
            change.connection.execute(restore)
            time_limit.pause_if_idle(change.connection, job)


def waits_for_room(store: Store, chunk_id: str) -> bool:
    """A job that has not begun would only fail on a full disk. Its chunk is sent again later."""
    if not store.database.is_full():
        return False
    root_id = select(jobs.c.root_id).join(chunks).where(chunks.c.id == chunk_id).correlate(None)
    queued = select(func.count()).where(jobs.c.id.in_(root_id), jobs.c.status == Status.QUEUED)
    with store.database.read() as connection:
        return bool(connection.scalar(queued))


def fail_for_lack_of_room(store: Store, job: Lineage) -> None:
    """The whole tree fails, or a selection would rank its models without the one that was lost."""
    with store.transition(job) as change:
        change.end(Lineage((job.root_id,)), Status.FAILED, _NO_ROOM)
