"""Retention, and the removal of trees in small steps."""

import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import event, insert, select, update

from hivfit.data.dataset import Dataset
from hivfit.models.document import ModelDocument
from hivfit_store import tables
from hivfit_store.idempotency import Ticket
from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.jobs import removal
from hivfit_store.life_cycle.commands import cancel, remove, remove_ended
from hivfit_store.life_cycle.retention import remove_expired
from hivfit_store.store import Store
from hivfit_store.tables import jobs
from tests.support.backends import changed
from tests.support.documents import DECAY, one_series
from tests.support.manual import count_rows, drain, result, start, subjobs
from tests.support.toys import TOYS, bundle, squares, sum_of_squares


@pytest.fixture
def keeping_a_week(settings):
    with closing(Store(changed(settings, retention_days=7), TOYS)) as opened:
        yield opened


def age(store, days):
    """Make every job that old."""
    then = datetime.now(UTC) - timedelta(days=days)
    with store.database.write() as connection:
        connection.execute(update(jobs).values(created_at=then))
        connection.execute(update(jobs).where(jobs.c.ended_at > then).values(ended_at=then))


def roots(store):
    with store.database.read() as connection:
        return set(connection.scalars(select(jobs.c.root_id)))


@contextmanager
def statements(store):
    seen = []

    def note(connection, cursor, statement, parameters, *_):
        seen.append((statement, parameters))

    event.listen(store.database.engine, "before_cursor_execute", note)
    yield seen
    event.remove(store.database.engine, "before_cursor_execute", note)


def test_only_jobs_that_ended_long_enough_ago_go(keeping_a_week, caplog):
    store = keeping_a_week
    old = [
        start(store, bundle(bundle(squares(2)))),
        start(store, squares(1, trouble="refuse"), "b"),
    ]
    drain(store)
    active = start(store, bundle(squares(2), squares(3)))
    cancel(store, DEFAULT_OWNER, subjobs(store, active)[0].id)
    store.models.add("b", ModelDocument(name="m", **DECAY))
    store.datasets.add("b", Dataset(name="d", **one_series("x", [1], [1])))
    age(store, 7.01)
    recent = start(store, squares(1))
    cancel(store, DEFAULT_OWNER, recent)
    age(store, 6.99)

    with caplog.at_level(logging.INFO):
        remove_expired(store)
    assert roots(store) == {active, recent}
    assert [record.job_id for record in caplog.records] == old
    assert count_rows(store, tables.models) == count_rows(store, tables.datasets) == 1
    drain(store)
    assert result(store, active)["total"] == sum_of_squares(3)


def test_by_default_nothing_goes(store):
    job_id = start(store, squares(1))
    drain(store)
    age(store, 10_000)
    remove_expired(store)
    assert roots(store) == {job_id}


def test_with_nothing_due_a_sweep_only_reads_indexes(keeping_a_week):
    with statements(keeping_a_week) as seen:
        remove_expired(keeping_a_week)
        remove_ended(keeping_a_week, "b", datetime.now(UTC), "fit", tables.Status.FAILED)
    with keeping_a_week.database.read() as connection:
        explain = "EXPLAIN QUERY PLAN"
        if connection.dialect.name != "sqlite":
            explain = "EXPLAIN"
            connection.exec_driver_sql("SET LOCAL enable_seqscan = off")
            connection.exec_driver_sql("SET LOCAL enable_sort = off")
        plans = [str(connection.exec_driver_sql(f"{explain} {a}", b).all()) for a, b in seen]
    indexes = ["ix_jobs_ended_at", "ix_idempotency_keys_expires", "ix_jobs_owner_ended_at"]
    assert [index in plan for index, plan in zip(indexes, plans, strict=True)] == [True] * 3, plans


def test_a_sweep_is_bounded_and_the_next_goes_on(keeping_a_week, monkeypatch):
    store = keeping_a_week
    monkeypatch.setattr(removal, "JOBS_PER_STEP", 2)
    cancel(store, DEFAULT_OWNER, start(store, bundle(*[bundle(squares(1), squares(1))] * 3)))
    age(store, 8)
    left = []
    for _ in range(3):
        remove_expired(store)
        left.append(count_rows(store, jobs))
    assert left == [6, 2, 0]
    assert {count_rows(store, table) for table in tables.metadata.sorted_tables} == {0}


def test_many_reconcilers_remove_each_job_once(keeping_a_week, monkeypatch, caplog):
    store = keeping_a_week
    monkeypatch.setattr(removal, "JOBS_PER_STEP", 4)
    old = [start(store, bundle(squares(1), squares(1))) for _ in range(15)]
    for job_id in old:
        cancel(store, DEFAULT_OWNER, job_id)
    age(store, 8)
    with caplog.at_level(logging.INFO), ThreadPoolExecutor(5) as threads:
        while roots(store):
            list(threads.map(remove_expired, [store] * 5))
    assert sorted(record.job_id for record in caplog.records) == sorted(old)


def test_large_documents_go_in_several_transactions(store):
    job_id = start(store, bundle(*[squares(1)] * 3))
    blocks = [{"root_id": job_id, "digest": str(n), "document": "[]"} for n in range(700)]
    with store.database.write() as connection:
        connection.execute(update(jobs).values(size=removal.BYTES_PER_STEP + 1))
        connection.execute(insert(tables.shared_documents), blocks)
    with statements(store) as seen:
        remove(store, DEFAULT_OWNER, job_id)
    # One for each subjob, and three for the blocks.
    assert sum(statement.startswith("DELETE FROM jobs") for statement, _ in seen) == 6
    assert {count_rows(store, table) for table in tables.metadata.sorted_tables} == {0}


def test_expired_idempotency_keys_go_without_retention(store):
    keys = tables.idempotency_keys
    with store.database.write() as connection:
        for owner in ("gone", "here"):
            Ticket(owner, "key", "digest").claim(connection, "made")
        connection.execute(update(keys).where(keys.c.owner == "gone").values(expires=0))
    remove_expired(store)
    assert count_rows(store, keys) == 1
    assert Ticket("here", "key", "digest").recall(store.database) == "made"
