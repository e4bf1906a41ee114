"""Driving jobs step by step, in the test's own process."""

import json

from sqlalchemy import func, select

from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.jobs.records import JobRecord
from hivfit_store.life_cycle.commands import submit
from hivfit_store.store import Store
from hivfit_store.tables import Status, chunks
from hivfit_worker.heartbeat import Heartbeat
from hivfit_worker.runner import Runner
from tests.support.toys import BundlePlan


def start(store: Store, plan, owner: str = DEFAULT_OWNER) -> str:
    kind = "bundle" if isinstance(plan, BundlePlan) else "squares"
    return submit(store, owner, kind, plan)


def job(store: Store, job_id: str) -> JobRecord:
    return store.jobs.brief(DEFAULT_OWNER, job_id)


def subjobs(store: Store, job_id: str) -> list[JobRecord]:
    """Oldest first."""
    return store.jobs.page(DEFAULT_OWNER, parent=job_id, limit=100)[::-1]


def result(store: Store, job_id: str) -> dict:
    record = store.jobs.full(DEFAULT_OWNER, job_id)
    assert record.job.status == Status.SUCCEEDED, record.job.error
    return json.loads(record.result)


def queued(store: Store) -> list[str]:
    query = select(chunks.c.id).where(chunks.c.status == Status.QUEUED).order_by(chunks.c.id)
    with store.database.read() as connection:
        return list(connection.scalars(query))


def count_rows(store: Store, table) -> int:
    with store.database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def runner(store: Store) -> Runner:
    return Runner(store, Heartbeat(store))


def drain(store: Store) -> None:
    """Run all that is queued, newest first, so that parts end out of order."""
    work = runner(store)
    while waiting := queued(store):
        work.run(waiting[-1])
