"""Removing trees of jobs that have ended, in small transactions.

A small one holds up no other writer for long, and needs little room on a full disk. A tree goes
from its leaves up, so one whose removal is cut short can still be found and removed.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import accumulate
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, select, tuple_

from hivfit.analysis.sharing import BLOCK_BYTES
from hivfit_store.database import Database
from hivfit_store.tables import jobs, shared_documents

JOBS_PER_STEP = 100
BYTES_PER_STEP = 10_000_000


class Removed(NamedTuple):
    roots: list[str]
    """The ids of the top-level jobs that are gone."""
    is_all: bool
    """Whether nothing is left of what was asked for."""


def remove_some(connection: Connection, roots: Sequence[str]) -> Removed:
    """One step, for trees whose locks the transaction holds."""
    leaves_first = (
        select(jobs.c.id, jobs.c.root_id, jobs.c.size)
        .where(jobs.c.root_id.in_(roots))
        .order_by(jobs.c.root_id, jobs.c.lineage.desc())
    )
    found = connection.execute(leaves_first.limit(JOBS_PER_STEP + 1)).all()
    fitting = sum(size <= BYTES_PER_STEP for size in accumulate(row.size for row in found))
    taken = found[: min(max(fitting, 1), JOBS_PER_STEP)]
    bare = [row.id for row in taken if row.id == row.root_id]
    if bare and not _remove_shared(connection, bare):
        taken, bare = [row for row in taken if row.id != row.root_id], []
    connection.execute(delete(jobs).where(jobs.c.id.in_([row.id for row in taken])))
    return Removed(bare, len(taken) == len(found))


def _remove_shared(connection: Connection, roots: Sequence[str]) -> bool:
    """One step's worth. False if there may be more."""
    key, most = shared_documents.primary_key.columns, BYTES_PER_STEP // BLOCK_BYTES
    some = select(*key).where(shared_documents.c.root_id.in_(roots)).limit(most).correlate(None)
    return (
        connection.execute(delete(shared_documents).where(tuple_(*key).in_(some))).rowcount < most
    )


def remove_ended(
    database: Database, before: datetime, *conditions: ColumnElement[bool], steps: int
) -> Removed:
    """Top-level jobs that ended before a time, oldest first. If there is none, it only reads."""
    # Just so, `id = root_id` is the condition of the indexes on `ended_at`.
    old = (jobs.c.id == jobs.c.root_id) & (jobs.c.ended_at < before.astimezone(UTC))
    oldest = select(jobs.c.id).where(old, *conditions).order_by(jobs.c.ended_at)
    removed: list[str] = []
    while True:
        with database.read() as connection:
            due = connection.scalars(oldest.limit(JOBS_PER_STEP)).all()
        if not due or not steps:
            return Removed(removed, is_all=not due)
        steps -= 1
        # A tree that another transaction holds is left to it, or to the next step.
        free = select(jobs.c.id).where(jobs.c.id.in_(due)).with_for_update(skip_locked=True)
        with database.removing() as connection:
            removed += remove_some(connection, connection.scalars(free).all()).roots
