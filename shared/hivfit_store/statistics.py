"""How much work there is, over all owners."""

from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import func, select

from hivfit_store.database import Database
from hivfit_store.tables import ACTIVE, Status, chunks, jobs

_JOBS = (
    select(jobs.c.kind, jobs.c.status, func.count(), func.min(jobs.c.created_at))
    .where(jobs.c.parent_id.is_(None))
    .group_by(jobs.c.kind, jobs.c.status)
)
_CHUNKS = (
    select(chunks.c.status, func.count())
    .where(chunks.c.status.in_(ACTIVE))
    .group_by(chunks.c.status)
)


@dataclass(frozen=True)
class Statistics:
    jobs: dict[tuple[str, str], int]
    """Top-level jobs, by kind and status."""
    chunks: dict[str, int]
    """Chunks that are queued or running, by status."""
    longest_wait: float
    """The age in seconds of the oldest top-level job that has not started."""


def read_statistics(database: Database) -> Statistics:
    with database.read() as connection:
        groups = connection.execute(_JOBS).all()
        work = {row[0]: row[1] for row in connection.execute(_CHUNKS)}
    now = datetime.now(UTC)
    waits = [(now - oldest).total_seconds() for _, at, _, oldest in groups if at == Status.QUEUED]
    counts = {(kind, status): count for kind, status, count, _ in groups}
    return Statistics(counts, work, max([0.0, *waits]))
