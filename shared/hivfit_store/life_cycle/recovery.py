"""Repairs after faults. Any number of processes may make them at once."""

import logging

from sqlalchemy import func, select, update

from hivfit.schema import Failure
from hivfit_store import lanes
from hivfit_store.columns import Clock
from hivfit_store.database import Database
from hivfit_store.jobs import time_limit, turns
from hivfit_store.jobs.lineage import Lineage
from hivfit_store.store import Store
from hivfit_store.tables import Status, chunks, jobs

_EXPIRED = (chunks.c.status == Status.RUNNING) & (chunks.c.lease_ends < Clock())
_OLDEST_OFFERS = (
    select(lanes.DIGITS, func.min(chunks.c.published), Clock())
    .select_from(chunks.join(jobs))
    .where(turns.OFFERED)
    .group_by(lanes.DIGITS)
)

logger = logging.getLogger(__name__)


def end_stalled_sessions(store: Store) -> None:
    if ended := store.database.end_stalled_sessions():
        logger.warning("Ended %d database sessions whose clients had fallen silent.", ended)


def end_overdue_jobs(store: Store) -> None:
    with store.database.read() as connection:
        overdue = connection.scalars(select(jobs.c.lineage).where(time_limit.OVERDUE)).all()
    for job in map(Lineage.parse, overdue):
        with store.transition(job) as change:
            change.end(job, Status.FAILED, store.settings.overrun())
        if change.ended:
            logger.warning("The job ran out of time.", extra={"job_id": job.id})


def requeue_expired_leases(store: Store) -> None:
    """Give a dead worker's chunk to another, unless it seems to be what kills them."""
    with store.database.read() as connection:
        query = select(chunks.c.id, jobs.c.lineage).join(jobs).where(_EXPIRED)
        expired = connection.execute(query).all()
    for chunk_id, lineage in expired:
        job = Lineage.parse(lineage)
        requeue = (
            update(chunks)
            .where(chunks.c.id == chunk_id, _EXPIRED)
            .values(status=Status.QUEUED, losses=chunks.c.losses + 1, published=Clock())
            .returning(chunks.c.losses)
        )
        with store.transition(job) as change:
            losses = change.connection.scalar(requeue)
            if losses is None:
                continue
            if losses < store.settings.max_worker_losses:
                change.queued.append(chunk_id)
                time_limit.pause_if_idle(change.connection, job)
            else:
                detail = (
                    f"A worker died each of the {losses} times that it ran one part of this job, "
                    "perhaps for lack of memory. Ask for less, or see the workers' log."
                )
                change.end(job, Status.FAILED, Failure(code="worker_lost", detail=detail))
        logger.warning(
            "A chunk lost its worker, and %s.",
            "its job failed" if change.ended else "is queued again",
            extra={"job_id": job.id, "chunk_id": chunk_id, "losses": losses},
        )


def republish_lost_chunks(store: Store) -> None:
    """Send again what the broker never got or has lost.

    A lane is first in, first out. So a waiting chunk is lost if it was published well before
    the one now at the head of its lane, and a long queue is never mistaken for a loss.
    """
    with store.database.read() as connection:
        groups = connection.execute(_OLDEST_OFFERS).all()
    margin = store.settings.republish_seconds
    for digits, oldest, now in groups:
        if oldest >= now - margin:
            continue
        horizon = now
        if head := store.broker.next_in_lane(lanes.from_digits(digits)):
            with store.database.read() as connection:
                horizon = connection.scalar(select(chunks.c.published).where(chunks.c.id == head))
        if horizon is not None and oldest < horizon - margin:
            _republish(store, digits, horizon - margin)


def _republish(store: Store, digits: str, published_before: float) -> None:
    lost = (
        select(chunks.c.id)
        .join(jobs)
        .where(turns.OFFERED, chunks.c.published < published_before)
        .where(lanes.DIGITS == digits)  # noqa: SIM300
    )
    # Skipping locked rows, this waits for no transition and so needs no tree's lock.
    unlocked = lost.with_for_update(skip_locked=True, of=chunks).correlate(None)
    stamp = update(chunks).where(chunks.c.id.in_(unlocked)).values(published=Clock())
    with store.database.write() as connection:
        chunk_ids = connection.scalars(stamp.returning(chunks.c.id)).all()
    if chunk_ids:
        logger.info("Sending %d chunks again that the broker lacks.", len(chunk_ids))
    store.broker.publish(lanes.from_digits(digits), sorted(chunk_ids))


def resume_after_stop(database: Database) -> None:
    """With no worker alive and an empty broker, make all unfinished work due at once.

    The time limit starts anew, so that a night switched off does not count against a job.
    """
    unfinished = (chunks.c.status == Status.RUNNING) | turns.OFFERED
    with database.write() as connection:
        connection.execute(
            update(chunks).where(unfinished).values(status=Status.QUEUED, published=0)
        )
        connection.execute(
            update(jobs)
            .where(jobs.c.status == Status.RUNNING)
            .values(status=Status.QUEUED, deadline=None)
        )
