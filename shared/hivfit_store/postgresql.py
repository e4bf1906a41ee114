"""Connections to PostgreSQL on which neither end waits long for the other.

A partition closes nothing: packets just stop. TCP's own probes notice that, but not a proxy or a
process that has frozen behind a live network stack, so each end also keeps time for itself.
"""

import math
import time
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from sqlalchemy import Connection, Engine, create_engine, event, text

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


def create_postgresql_engine(url: str, timeout: float) -> Engine:
    options = {
        "application_name": _NAME,
        "connect_timeout": math.ceil(min(timeout, _CONNECT_SECONDS)),
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "keepalives_count": 3,
    }
    milliseconds = math.ceil(1000 * _server_patience(timeout))
    session = (
        # A client that vanishes inside a transaction would keep its tree of jobs locked,
        f"SET idle_in_transaction_session_timeout = {milliseconds};"
        f"SET tcp_user_timeout = {milliseconds};"
        # and outside one, it would count against `max_connections` for hours.
        "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5;"
        "SET tcp_keepalives_count = 3"
    )
    engine = create_engine(url, connect_args=options, pool_pre_ping=True, pool_timeout=timeout)

    @event.listens_for(engine, "do_connect")
    def connect(dialect: Any, record: Any, args: Any, parameters: Any) -> _Connection:
        connection = _Connection.connect(*args, **parameters)
        connection.patience = timeout
        try:
            connection.execute(session)
            connection.commit()
        except BaseException:
            connection.close()
            raise
        return connection

    return engine


def wait_without_limit(connection: Connection) -> None:
    """For statements that may rightly take hours. The connection is not used again afterwards."""
    driver = connection.connection.driver_connection
    if isinstance(driver, _Connection):
        driver.patience = math.inf
        connection.detach()
        connection.exec_driver_sql("SET idle_in_transaction_session_timeout = 0")


def end_stalled_sessions(connection: Connection, timeout: float) -> int:
    """End the service's sessions whose client fell silent halfway through sending a statement.

    They hold their locks, but to PostgreSQL they are not idle, so none of its limits applies.
    """
    values = {"name": _NAME, "seconds": _server_patience(timeout)}
    return sum(connection.scalars(_END_STALLED_SESSIONS, values))
