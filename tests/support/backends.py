"""Throw-away databases and queues."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

import psycopg
import redis
from sqlalchemy import make_url

from hivfit_cli.stack.broker import EmbeddedBroker, private_folder
from hivfit_migrations.runner import migrate
from hivfit_store.database import Database
from hivfit_store.settings import Settings
from tests.support.processes import eventually, started


def broker_answers(url: str) -> bool:
    with suppress(redis.ConnectionError), redis.Redis.from_url(url) as client:
        return client.ping()
    return False


@contextmanager
def embedded_broker() -> Iterator[str]:
    broker = EmbeddedBroker(private_folder())
    try:
        with started(broker.command()):
            eventually(lambda: broker_answers(broker.url), "the broker answers")
            yield broker.url
    finally:
        shutil.rmtree(broker.folder)


@contextmanager
def _database(folder: Path, name: str) -> Iterator[str]:
    server = os.environ.get("HIVFIT_TEST_DATABASE_URL")
    if not server:
        yield f"sqlite:///{folder / name}.db"
        return
    with psycopg.connect(server, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield make_url(server).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def fresh_settings(folder: Path, broker_url: str) -> Iterator[Settings]:
    name = f"hivfit_test_{secrets.token_hex(6)}"
    with _database(folder, name) as database_url:
        settings = Settings(
            database_url=database_url, broker_url=broker_url, broker_prefix=f"{name}:"
        )
        try:
            yield settings
        finally:
            empty_broker(settings)


def empty_broker(settings: Settings) -> None:
    """Remove the keys under this prefix, as a restart of the broker would."""
    with redis.Redis.from_url(settings.broker_url) as client:
        for key in client.scan_iter(f"{settings.broker_prefix}*"):
            client.delete(key)


def create_tables(settings: Settings) -> None:
    if settings.database_url.startswith("sqlite"):
        Path(make_url(settings.database_url).database).write_bytes(_migrated_sqlite())
    else:
        _migrate(settings.database_url)


def _migrate(url: str) -> None:
    with closing(Database(url)) as database:
        migrate(database)


@cache
def _migrated_sqlite() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "empty.db")
        _migrate(f"sqlite:///{file}")
        return file.read_bytes()


def changed(settings: Settings, **values) -> Settings:
    return Settings(**{**settings.model_dump(), **values})
