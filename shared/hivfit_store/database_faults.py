"""Which of a driver's errors are the database's fault and will pass, and what each is called."""

import re

from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DatabaseError, DBAPIError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from hivfit_store.errors import SetupError

DATABASE_ERRORS = (OperationalError, InterfaceError, PoolTimeoutError)
"""The database is out of reach, busy, read-only or full: the statement may be tried again."""


class WriteRefusedError(OperationalError):
    """The database answers, but stores nothing. Anyone may be told why."""

    name: str
    explanation: str

    def for_users(self) -> SetupError:
        return SetupError(self.name, self.explanation)


class ReadOnlyError(WriteRefusedError):
    name = "database_read_only"
    explanation = (
        "The database is read-only at present, so nothing can be stored or deleted. Try again "
        "shortly. If it lasts, the service's operator must make the database writable."
    )


class StorageFullError(WriteRefusedError):
    name = "storage_full"
    explanation = (
        "The database's disk is full, or its quota is used up. Delete jobs or data sets that are "
        "no longer needed, or make room on that disk, and then send the request again."
    )


# By SQLSTATE, or else by its class. SQLAlchemy goes by the driver's classes, which cut across this.
_POSTGRESQL: dict[str, type[DBAPIError]] = {
    "08": OperationalError,  # The connection failed. PgBouncer's own errors are here too.
    "25006": ReadOnlyError,
    "25P03": OperationalError,  # idle_in_transaction_session_timeout
    "25P04": OperationalError,  # transaction_timeout
    "28": OperationalError,  # A login was refused, as while a password is being changed.
    "40": OperationalError,  # Serialisation, a deadlock, a conflict with a standby's recovery.
    "53": OperationalError,  # Out of memory or connections.
    "53100": StorageFullError,
    "54": DatabaseError,  # The statement is over a fixed limit, and always will be.
    "55": OperationalError,  # lock_timeout, or an object in use.
    "57": OperationalError,  # A shutdown, a start, a cancelled statement.
    "58": OperationalError,  # An I/O error.
}
# An attempt to connect fails without a SQLSTATE.
_MISCONFIGURED = re.compile(
    "authentication failed|no password|pg_hba|does not exist|no such (database|user)"
    "|unable to open database file"
)


def is_misconfigured(error: BaseException) -> bool:
    """Whether a connection was refused for a reason that waiting will not mend."""
    return bool(_MISCONFIGURED.search(cause(error)))


def kind_of_sqlstate(sqlstate: str, message: str) -> type[DBAPIError] | None:
    # PostgreSQL has no code for EDQUOT.
    if sqlstate == "XX000" and "quota exceeded" in message:
        return StorageFullError
    return _POSTGRESQL.get(sqlstate) or _POSTGRESQL.get(sqlstate[:2])


def recast(context: ExceptionContext, kind: type[DBAPIError] | None) -> DBAPIError | None:
    """For SQLAlchemy's `handle_error`: the error to raise in place of its own, if any."""
    error = context.sqlalchemy_exception
    if kind is None or type(error) is kind or context.is_pre_ping:
        return None
    return kind(
        context.statement,
        None,
        context.original_exception,
        connection_invalidated=context.is_disconnect,
    )


def cause(error: BaseException) -> str:
    """The first line of the driver's message, without the statement and its values."""
    return str(getattr(error, "orig", error)).partition("\n")[0]
