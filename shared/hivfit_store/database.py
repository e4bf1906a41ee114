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


class Database:
    """One process's connections. Never carry them across a fork.

    With `durable`, a commit to SQLite waits for the disk. Workers do without: what a power cut
    takes from them is computed again, whereas a job once accepted must not vanish.

    After `timeout` seconds without an answer, a statement fails with one of `DATABASE_ERRORS`.
    """

    def __init__(self, url: str, *, durable: bool = True, timeout: float = 30) -> None:
        self.is_sqlite = url.startswith("sqlite")
        self._durable = durable
        self._timeout = timeout
        if self.is_sqlite:
            # Left alone, the driver would begin transactions late and without the write lock.
            options = {"isolation_level": None, "timeout": timeout}
            self.engine = create_engine(url, connect_args=options, max_overflow=40)
            event.listen(self.engine, "connect", self._prepare_sqlite)
        else:
            # Not at the top: the driver is slow to load, and most commands never need it.
            from hivfit_store.postgresql import create_postgresql_engine

            self.engine = create_postgresql_engine(url, timeout)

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
    def write_at_length(self) -> Iterator[Connection]:
        """A transaction whose statements may take any time."""
        with self.write() as connection:
            if not self.is_sqlite:
                from hivfit_store.postgresql import wait_without_limit

                wait_without_limit(connection)
            yield connection

    def end_stalled_sessions(self) -> int:
        """Free the locks of clients that fell silent in mid-statement, and count those clients."""
        if self.is_sqlite:
            return 0
        from hivfit_store.postgresql import end_stalled_sessions

        with self.read() as connection:
            return end_stalled_sessions(connection, self._timeout)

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
