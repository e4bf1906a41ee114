"""The time limit counts only the time in which a worker has some part of the job.

Otherwise jobs that take turns, or wait out a fault, would fail for the length of the queue. While
the count is paused, the root's `deadline` holds the seconds that are left, negated.
"""

from sqlalchemy import Connection, bindparam, exists, select, update

from hivfit_store.columns import Clock
from hivfit_store.jobs.lineage import Lineage
from hivfit_store.tables import Status, chunks, jobs

OVERDUE = (jobs.c.deadline > 0) & (jobs.c.deadline < Clock())

_THE_ROOT = jobs.c.id == bindparam("root")
_part = jobs.alias("part")
# Put this way, the search starts from the few running chunks and not from the many subjobs.
_ROOT_OF_CHUNK = select(_part.c.root_id).where(_part.c.id == chunks.c.job_id).scalar_subquery()
_AT_WORK = exists().where(chunks.c.status == Status.RUNNING, bindparam("root") == _ROOT_OF_CHUNK)
# The margin keeps the sign right, though the clock is read twice.
_PAUSE = (
    update(jobs)
    .where(_THE_ROOT, jobs.c.deadline > Clock() + 0.1, ~_AT_WORK)
    .values(deadline=Clock() - jobs.c.deadline)
)
_RESUME = (
    update(jobs).where(_THE_ROOT, jobs.c.deadline <= 0).values(deadline=Clock() - jobs.c.deadline)
)


def pause_if_idle(connection: Connection, job: Lineage) -> None:
    connection.execute(_PAUSE, {"root": job.root_id})


def resume(connection: Connection, job: Lineage) -> None:
    connection.execute(_RESUME, {"root": job.root_id})
