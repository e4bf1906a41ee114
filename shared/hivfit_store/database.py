"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, create_engine, event, inspect, text
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError

from hivfit_store.errors import SetupError
from hivfit_store.tables import REVISION

DATABASE_ERRORS = (OperationalError, InterfaceError)
"""The database is out of reach or busy: the statement is not at fault, and may be tried again."""

_TIMEOUT_SECONDS = 30
# Without these, a connection to a host that has vanished blocks for a quarter of an hour or more.
_POSTGRESQL_OPTIONS = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": _TIMEOUT_SECONDS * 1000,
}


class Database:
    """One process's connections. Never carry them across a fork.

    With `durable`, a commit to SQLite waits for the disk. Workers do without: what a power cut
    takes from them is computed again, whereas a job once accepted must not vanish.
    """

    def __init__(self, url: str, *, durable: bool = True) -> None:
        self.is_sqlite = url.startswith("sqlite")
        self._durable = durable
        if self.is_sqlite:
            # Left alone, the driver would begin transactions late and without the write lock.
            options = {"isolation_level": None, "timeout": _TIMEOUT_SECONDS}
            self.engine = create_engine(url, connect_args=options, max_overflow=40)
            event.listen(self.engine, "connect", self._prepare_sqlite)
        else:
            self.engine = create_engine(url, connect_args=_POSTGRESQL_OPTIONS, pool_pre_ping=True)
            event.listen(self.engine, "connect", self._prepare_postgresql)

    def _prepare_postgresql(self, connection: Any, record: Any) -> None:
        # A client that vanishes inside a transaction would keep its tree of jobs locked.
        connection.execute(f"SET idle_in_transaction_session_timeout = '{_TIMEOUT_SECONDS}s'")
        connection.commit()

    def _prepare_sqlite(self, connection: sqlite3.Connection, record: Any) -> None:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute(f"PRAGMA synchronous = {'FULL' if self._durable else 'NORMAL'}")
        connection.execute("PRAGMA foreign_keys = ON")

    def read(self) -> Connection:
        """A connection for `with`. Each statement sees what was committed before it."""
        return self.engine.connect()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction. On SQLite it holds the one write lock from the start."""
        with self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def reachable(self) -> Iterator[None]:
        """Turn a driver's error inside into one that names the database, without its password."""
        try:
            yield
        except DBAPIError as error:
            cause = str(error.orig).partition("\n")[0]
            raise SetupError(
                "database_unavailable", f"Cannot use the database {self.engine.url}: {cause}"
            ) from error

    def revision(self) -> str | None:
        """The last migration applied."""
        with self.reachable(), self.read() as connection:
            if not inspect(connection).has_table("alembic_version"):
                return None
            found: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
            return found

    def check(self) -> None:
        """Raise `SetupError` unless the database answers and has this version's schema."""
        found = self.revision()
        if found != REVISION:
            raise SetupError(
                "database_not_migrated",
                f"The database has {f'schema {found}' if found else 'no tables'} and this version "
                f"of hivfit needs schema {REVISION}. Run `hivfit migrate`.",
            )

    def close(self) -> None:
        self.engine.dispose()
