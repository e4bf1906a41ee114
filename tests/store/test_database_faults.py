"""Faults of the database that need no server or mount. The rest are in tests/faults."""

import errno
import os
from contextlib import closing

import pytest
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from hivfit.schema import Failure
from hivfit_store import sqlite_reserve
from hivfit_store.database_faults import StorageFullError
from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.life_cycle import commands, retention
from hivfit_store.life_cycle.leases import Leases
from hivfit_store.store import Store
from hivfit_store.tables import Status
from hivfit_worker.reconciler import Reconciler
from tests.support.backends import changed, create_tables
from tests.support.manual import drain, job, queued, result, runner, start
from tests.support.toys import TOYS, bundle, squares


@pytest.fixture
def on_sqlite(unmigrated, tmp_path):
    settings = changed(unmigrated, database_url=f"sqlite:///{tmp_path}/quota.db")
    create_tables(settings)
    with closing(Store(settings, TOYS)) as store:
        yield store


def over_quota(*arguments):
    raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))


def test_a_quota_counts_as_a_full_disk_though_the_disk_has_room(on_sqlite, monkeypatch):
    store = on_sqlite
    running = start(store, bundle(squares(3)))
    runner(store).run(queued(store)[0])
    waiting, cancelled = start(store, squares(3)), start(store, squares(3))
    with monkeypatch.context() as patch:
        patch.setattr(sqlite_reserve, "_extend", over_quota)
        store.database.tidy()
        with pytest.raises(StorageFullError):
            start(store, squares(1))
        commands.cancel(store, DEFAULT_OWNER, cancelled)
        commands.remove(store, DEFAULT_OWNER, cancelled)
        for chunk_id in queued(store):
            runner(store).run(chunk_id)
        assert job(store, running).error.code == "storage_full"
        assert job(store, waiting).status == Status.QUEUED
    drain(store)
    assert result(store, waiting)["total"] == 5


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT])
def test_a_job_that_fills_any_other_disk_names_it(number):
    assert Failure.of(OSError(number, "")).code == "storage_full"


def test_a_worker_waits_for_a_free_connection(store, monkeypatch):
    faults, succeed = [PoolTimeoutError("all are in use")], Leases.succeed

    def crowded(*arguments):
        if faults:
            raise faults.pop()
        return succeed(*arguments)

    monkeypatch.setattr(Leases, "succeed", crowded)
    job_id = start(store, squares(3))
    drain(store)
    assert result(store, job_id)["total"] == 5
    assert not faults


def test_a_fault_in_retention_stops_no_other_step_of_the_sweep(store, monkeypatch, caplog):
    tidied = []
    monkeypatch.setattr(retention, "remove_expired", lambda store: 1 / 0)
    monkeypatch.setattr(store.database, "tidy", lambda: tidied.append(True))
    Reconciler(store, lambda: True, iter([True, False]).__next__).run()
    assert "failed to remove what has expired" in caplog.text
    assert tidied
    store.broker.check()
