"""Repairs after faults. Any number of processes may make them at once."""

import logging

from sqlalchemy import select, update

from hivfit.schema import Failure
from hivfit_store.columns import Clock
from hivfit_store.database import Database
from hivfit_store.jobs import time_limit, turns
from hivfit_store.jobs.lineage import Lineage
from hivfit_store.store import Store
from hivfit_store.tables import Status, chunks, jobs

_EXPIRED = (chunks.c.status == Status.RUNNING) & (chunks.c.lease_ends < Clock())

logger = logging.getLogger(__name__)


def end_overdue_jobs(store: Store) -> None:
    with store.database.read() as connection:
        overdue = connection.scalars(select(jobs.c.lineage).where(time_limit.OVERDUE)).all()
    for job in map(Lineage.parse, overdue):
        error = Failure(
            code="time_limit_exceeded",
            detail=f"The job ran for over {store.settings.max_job_seconds:g} seconds. "
            "Ask for less, or raise max_job_seconds (HIVFIT_MAX_JOB_SECONDS).",
        )
        with store.transition(job) as change:
            change.end(job, Status.FAILED, error)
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

    The queue is first in, first out. So a waiting chunk is lost if it was published well before
    the one now at the head, and a long queue is never mistaken for a loss.
    """
    head = store.broker.next_in_queue()
    horizon = select(Clock() if head is None else chunks.c.published)
    if head is not None:
        horizon = horizon.where(chunks.c.id == head)
    with store.database.read() as connection:
        head_published = connection.scalar(horizon)
        if head_published is None:
            return
        lost = select(chunks.c.id).where(
            turns.OFFERED,
            chunks.c.published < head_published - store.settings.republish_seconds,
        )
        if connection.scalar(lost.limit(1)) is None:
            return
    # Skipping locked rows, this waits for no transition and so needs no tree's lock.
    unlocked = lost.with_for_update(skip_locked=True).correlate(None)
    stamp = update(chunks).where(chunks.c.id.in_(unlocked)).values(published=Clock())
    with store.database.write() as connection:
        chunk_ids = connection.scalars(stamp.returning(chunks.c.id)).all()
    if chunk_ids:
        logger.info("Sending %d chunks again that the broker lacks.", len(chunk_ids))
    store.broker.publish(sorted(chunk_ids))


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
