"""A SQLite file gives the room of what is deleted back to the file system."""

import sqlite3
from contextlib import closing

import pytest

from hivfit_migrations.runner import migrate
from hivfit_store import sqlite
from hivfit_store.database import Database
from hivfit_store.sqlite_reserve import Reserve

MB = 2**20


@pytest.fixture
def file(tmp_path):
    return tmp_path / "hivfit.db"


@pytest.fixture
def database(file):
    with closing(Database(f"sqlite:///{file}", durable=False)) as opened:
        yield opened


def on_disk(file):
    return file.stat().st_size + file.with_name(f"{file.name}-wal").stat().st_size


def fill(database):
    with database.write() as connection:
        connection.exec_driver_sql("CREATE TABLE bulk (number, bytes)")
        for number in range(12):
            connection.exec_driver_sql(f"INSERT INTO bulk VALUES ({number}, zeroblob({MB}))")


def remove_all_but_the_last(database):
    with database.removing() as connection:
        connection.exec_driver_sql("DELETE FROM bulk WHERE number < 11")


def shrunk(database, file):
    for _ in range(20):
        database.tidy()
    with database.read() as connection:
        assert connection.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"
        assert connection.exec_driver_sql("SELECT * FROM bulk").all() == [(11, bytes(MB))]
    return on_disk(file) < 2 * MB


def test_a_deletion_shrinks_the_file_and_its_log_at_once(database, file, monkeypatch):
    monkeypatch.setattr(sqlite, "_SHRINK_SECONDS", 60)
    migrate(database)
    fill(database)
    assert on_disk(file) > 12 * MB
    remove_all_but_the_last(database)
    assert on_disk(file) < 2 * MB


def test_what_a_deletion_has_no_time_for_is_done_later(database, file, monkeypatch):
    migrate(database)
    fill(database)
    with monkeypatch.context() as patch:
        patch.setattr(sqlite, "_SHRINK_SECONDS", 0)
        remove_all_but_the_last(database)
    assert on_disk(file) > 12 * MB
    assert shrunk(database, file)


def test_a_reader_only_puts_the_shrinking_off(database, file):
    migrate(database)
    fill(database)
    with closing(sqlite3.connect(file)) as reader:
        reader.executescript("BEGIN; SELECT count(*) FROM bulk")
        remove_all_but_the_last(database)
        assert on_disk(file) > 12 * MB
    assert shrunk(database, file)


def test_an_old_file_is_converted_once_there_is_room(database, file, monkeypatch, caplog):
    fill(database)
    with monkeypatch.context() as patch:
        patch.setattr(Reserve, "free", lambda self: 20 * MB)
        migrate(database)
    assert "cannot shrink" in caplog.text
    database.check()
    remove_all_but_the_last(database)
    assert not shrunk(database, file)

    migrate(database)
    assert shrunk(database, file)
    with database.read() as connection:
        assert connection.exec_driver_sql("PRAGMA auto_vacuum").scalar() == 2
