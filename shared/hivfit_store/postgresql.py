"""Connections to PostgreSQL on which neither end waits long for the other.

A partition closes nothing: packets just stop. TCP's own probes notice that, but not a proxy or a
process that has frozen behind a live network stack, so each end also keeps time for itself.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from sqlalchemy import Connection, create_engine, event, text
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DBAPIError

from hivfit_store import postgresql_reserve as reserve
from hivfit_store.additions import no_room, refuse_additions
from hivfit_store.database_faults import (
    DATABASE_ERRORS,
    ReadOnlyError,
    StorageFullError,
    kind_of_sqlstate,
    recast,
)

T = TypeVar("T")

_NAME = "hivfit"
_CONNECT_SECONDS = 5
_END_STALLED_SESSIONS = text(
    """
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user AND application_name = :name
        AND state = 'active' AND wait_event = 'ClientRead'
        AND state_change < clock_timestamp() - make_interval(secs => :seconds)
    """
)
# Or a client that vanished would count against `max_connections` for hours. A pooler gives its
# clients a process id of its own making, so behind one this sets nothing.
_WATCH_SOCKET = """
    SELECT set_config('tcp_user_timeout', %s, false),
        set_config('tcp_keepalives_idle', '10', false),
        set_config('tcp_keepalives_interval', '5', false),
        set_config('tcp_keepalives_count', '3', false)
    WHERE pg_backend_pid() = %s
"""


class _Connection(psycopg.Connection[Any]):
    patience = math.inf
    """Seconds of silence from the server after which the connection is given up."""

    def wait(self, gen: PQGen[T], *args: Any, **kwargs: Any) -> T:
        return super().wait(self._unless_silent(gen), *args, **kwargs)

    def _unless_silent(self, exchange: PQGen[T]) -> PQGen[T]:
        """psycopg resumes an exchange when the socket is ready, and ten times a second if not."""
        try:
            wanted = next(exchange)
            while True:
                give_up = time.monotonic() + self.patience
                while not (ready := (yield wanted)):
                    if time.monotonic() > give_up:
                        self.pgconn.finish()
                        raise psycopg.OperationalError(f"no answer for {self.patience:g} seconds")
                wanted = exchange.send(ready)
        except StopIteration as end:
            outcome: T = end.value
            return outcome


def _server_patience(timeout: float) -> float:
    """Less than a client's, so that those who wait for a vanished client's lock get it in time."""
    return timeout / 2


def _name_error(context: ExceptionContext) -> DBAPIError | None:
    error = context.original_exception
    return recast(context, kind_of_sqlstate(getattr(error, "sqlstate", None) or "", str(error)))


class PostgreSQL:
    """Nothing outlasts a transaction, after which PgBouncer may give the session to another."""

    def __init__(self, url: str, timeout: float) -> None:
        self._timeout = timeout
        self._milliseconds = math.ceil(1000 * _server_patience(timeout))
        self._may_make_reserve = True
        options = {
            "application_name": _NAME,
            # A read needs no transaction, and `begin` starts a write's.
            "autocommit": True,
            "prepare_threshold": None,
            "connect_timeout": math.ceil(min(timeout, _CONNECT_SECONDS)),
            "keepalives_idle": 10,
            "keepalives_interval": 5,
            "keepalives_count": 3,
        }
        self.engine = create_engine(
            url, connect_args=options, pool_pre_ping=True, pool_timeout=timeout
        )
        event.listen(self.engine, "do_connect", self._connect)
        event.listen(self.engine, "handle_error", _name_error, retval=True)

    def _connect(self, dialect: Any, record: Any, args: Any, parameters: Any) -> _Connection:
        connection = _Connection.connect(*args, **parameters)
        connection.patience = self._timeout
        try:
            connection.execute(
                _WATCH_SOCKET, [str(self._milliseconds), connection.info.backend_pid]
            )
        except BaseException:
            connection.close()
            raise
        return connection

    def begin(self, connection: Connection) -> None:
        """In one round trip. A client that vanished would keep its tree of jobs locked."""
        read_only, connection.info["is_full"] = connection.exec_driver_sql(
            f"SELECT current_setting('transaction_read_only'), {reserve.IS_SPENT}; BEGIN; "
            f"SET LOCAL idle_in_transaction_session_timeout = {self._milliseconds}"
        ).one()
        if read_only == "on":
            raise ReadOnlyError(None, None, OSError("the server allows only reading"))

    @contextmanager
    def committing(self, connection: Connection, *, removing: bool) -> Iterator[None]:
        if connection.info["is_full"] and not removing:
            refuse_additions(connection)
        try:
            yield
            connection.commit()
        except StorageFullError:
            with suppress(*DATABASE_ERRORS):
                connection.rollback()
                reserve.review(connection)
            raise

    def check_room(self, connection: Connection) -> None:
        connection.rollback()
        if not reserve.review(connection):
            raise no_room()

    def may_be_full(self) -> bool:
        with self.engine.connect() as connection:
            return bool(reserve.is_spent(connection))

    def tidy(self) -> None:
        with self.engine.connect() as connection:
            is_spent = reserve.is_spent(connection)
            if is_spent is None and self._may_make_reserve:
                self._may_make_reserve = reserve.create(connection)
            elif is_spent:
                reserve.review(connection)

    def wait_without_limit(self, connection: Connection) -> None:
        """For statements that may rightly take hours. The connection is not used again."""
        driver = connection.connection.driver_connection
        if isinstance(driver, _Connection):
            driver.patience = math.inf
            connection.detach()
            connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")

    def end_stalled_sessions(self) -> int:
        """End the service's sessions whose client fell silent halfway through a statement.

        They hold their locks, but to PostgreSQL they are not idle, so none of its limits applies.
        """
        values = {"name": _NAME, "seconds": _server_patience(self._timeout)}
        with self.engine.connect() as connection:
            return sum(connection.scalars(_END_STALLED_SESSIONS, values))
