"""Top-level jobs take turns, however many chunks and subjobs each has.

A tree of jobs has only `WINDOW` chunks in its owner's lane. The others are held back in SQL, and
each claim sends one of them to the back of the lane. So a new job waits for at most `WINDOW`
chunks of each other job, no job starves, and a job that is alone still spreads to every worker.

Whoever takes a chunk out of the window must call `release`, under the tree's lock.
"""

from sqlalchemy import Connection, bindparam, select, update

from hivfit_store.columns import Clock
from hivfit_store.jobs.lineage import Lineage
from hivfit_store.tables import Status, chunks

WINDOW = 2

OFFERED = (chunks.c.status == Status.QUEUED) & (chunks.c.published >= 0)
"""Chunks for which the broker should have a message."""
IN_WINDOW = OFFERED & (chunks.c.attempt == 0) & chunks.c.start.is_not(None)
"""Those of them that use a turn. Repeats and `combine` steps need none."""

_HELD_BACK = select(chunks.c.id).where(
    chunks.c.status == Status.QUEUED, chunks.c.published == bindparam("mark")
)
_ANY_HELD_BACK = _HELD_BACK.limit(1)
_RELEASE = (
    update(chunks)
    .where(chunks.c.id == _ANY_HELD_BACK.correlate(None).scalar_subquery())
    .values(published=Clock())
    .returning(chunks.c.id)
)


def mark(job: Lineage) -> float:
    """What a held-back chunk has in place of a time of publication.

    It is negative and particular to the tree, so that the index on that column finds the tree's
    next chunk in one step. The end of an id is random, and 52 bits fit a double exactly.
    """
    return -1.0 - int(job.root_id[-13:], 16)


def has_backlog(connection: Connection, job: Lineage) -> bool:
    return connection.scalar(_ANY_HELD_BACK, {"mark": mark(job)}) is not None


def release(connection: Connection, job: Lineage) -> list[str]:
    """The id of the tree's next chunk, if one is held back, to publish after the commit."""
    return list(connection.scalars(_RELEASE, {"mark": mark(job)}))
