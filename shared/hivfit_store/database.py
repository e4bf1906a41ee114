"""Connections and transactions, alike on SQLite and PostgreSQL."""

import logging
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, event, inspect, text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from hivfit_store.database_faults import (
    DATABASE_ERRORS,
    ReadOnlyError,
    StorageFullError,
    WriteRefusedError,
    cause,
    is_misconfigured,
)
from hivfit_store.errors import SetupError
from hivfit_store.sqlite import SQLite
from hivfit_store.tables import REVISION

if TYPE_CHECKING:
    from hivfit_store.postgresql import PostgreSQL

__all__ = ["DATABASE_ERRORS", "Database"]

logger = logging.getLogger(__name__)


def _backend(url: str, durable: bool, timeout: float) -> "SQLite | PostgreSQL":
    if url.startswith("sqlite"):
        return SQLite(url, durable, timeout)
    # Not at the top: the driver is slow to load, and most commands never need it.
    from hivfit_store.postgresql import PostgreSQL

    return PostgreSQL(url, timeout)


def _note_opening(driver: Any, record: Any) -> None:
    record.info["opened"] = time.monotonic()


class Database:
    """One process's connections. Never carry them across a fork.

    With `durable`, a commit to SQLite waits for the disk. Workers do without: what a power cut
    takes from them is computed again, whereas a job once accepted must not vanish.

    After `timeout` seconds without an answer, a statement fails with one of `DATABASE_ERRORS`.
    """

    def __init__(self, url: str, *, durable: bool = True, timeout: float = 30) -> None:
        self._backend = _backend(url, durable, timeout)
        self.is_sqlite = isinstance(self._backend, SQLite)
        self.engine = self._backend.engine
        event.listen(self.engine, "connect", _note_opening)

    def read(self) -> Connection:
        """A connection for `with`. Each statement sees what was committed before it."""
        return self.engine.connect()

    def write(self) -> AbstractContextManager[Connection]:
        """A transaction. On SQLite it holds the one write lock from the start.

        On a full disk it can still change a job's status, but what adds to the database fails
        with `StorageFullError`.
        """
        return self._transaction(removing=False)

    def removing(self) -> AbstractContextManager[Connection]:
        """A transaction for deletions. It works on a full disk, and a SQLite file then shrinks."""
        return self._transaction(removing=True)

    @contextmanager
    def _transaction(self, *, removing: bool) -> Iterator[Connection]:
        with self._begin() as connection, self._backend.committing(connection, removing=removing):
            yield connection

    def _begin(self) -> Connection:
        """A connection made while the database was read-only stays so. Only a new one can tell."""
        asked = time.monotonic()
        while True:
            with ExitStack() as unless_begun:
                connection = unless_begun.enter_context(self.engine.connect())
                is_new = connection.info["opened"] >= asked
                try:
                    self._backend.begin(connection)
                except ReadOnlyError:
                    connection.invalidate()
                    if is_new:
                        raise
                else:
                    unless_begun.pop_all()
                    return connection

    @contextmanager
    def write_at_length(self) -> Iterator[Connection]:
        """A transaction whose statements may take any time."""
        with self.write() as connection:
            if not isinstance(self._backend, SQLite):
                self._backend.wait_without_limit(connection)
            yield connection

    def try_writing(self) -> None:
        """Raise the error that a small addition would meet, but change nothing."""
        with self._begin() as connection:
            self._backend.check_room(connection)

    def is_full(self) -> bool:
        """Quick, as it goes by the state of the reserve unless that has been given up."""
        try:
            if self._backend.may_be_full():
                self.try_writing()
        except StorageFullError:
            return True
        return False

    def end_stalled_sessions(self) -> int:
        """Free the locks of clients that fell silent in mid-statement, and count those clients."""
        return 0 if isinstance(self._backend, SQLite) else self._backend.end_stalled_sessions()

    def tidy(self) -> None:
        """Take one short step in handing unused room back, and see to the reserve."""
        self._backend.tidy()

    def make_shrinkable(self) -> None:
        """Convert a SQLite file once, or warn that there is no room to."""
        if isinstance(self._backend, SQLite):
            self._backend.make_shrinkable()

    @contextmanager
    def reachable(self) -> Iterator[None]:
        """Turn a driver's error inside into one that names the database, without its password."""
        try:
            yield
        except WriteRefusedError as error:
            raise error.for_users() from error
        except (DBAPIError, PoolTimeoutError) as error:
            raise SetupError(
                "database_unavailable", f"Cannot use the database {self.engine.url}: {cause(error)}"
            ) from error

    def revision(self) -> str | None:
        """The last migration applied."""
        with self.reachable(), self.read() as connection:
            if not inspect(connection).has_table("alembic_version"):
                return None
            found: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
            return found

    def check(self) -> None:
        """Raise `SetupError` unless the database answers and has this version's schema.

        One that is read-only or full passes.
        """
        found = self.revision()
        if found != REVISION:
            raise SetupError(
                "database_not_migrated",
                f"The database has {f'schema {found}' if found else 'no tables'} and this version "
                f"of hivfit needs schema {REVISION}. Run `hivfit migrate`.",
            )

    def wait(self, seconds: float) -> None:
        """`check`, but give a server that is starting, restarting or crowded this long."""
        give_up, warned = time.monotonic() + seconds, False
        while True:
            try:
                return self.check()
            except SetupError as error:
                fault = error.__cause__
                may_pass = isinstance(fault, DATABASE_ERRORS) and not is_misconfigured(fault)
                if not may_pass or time.monotonic() > give_up:
                    raise
                if not warned:
                    logger.warning("Waiting up to %g s for the database. %s", seconds, error)
                warned = True
            time.sleep(0.5)

    def close(self) -> None:
        self.engine.dispose()
