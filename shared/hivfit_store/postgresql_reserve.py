"""Room on PostgreSQL's disk that is kept back in a table, to be given up when the disk is full.

Even ending a job may need a new page in an index. While the table is empty, every process takes
the disk for full. It holds no data and is no part of the schema: a worker makes it if it may.
"""

from contextlib import suppress

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError, IntegrityError, ProgrammingError

from hivfit_store.database_faults import StorageFullError

IS_SPENT = "pg_relation_size(to_regclass('hivfit_reserve')) = 0"
"""Null if there is no such table."""

_MEGABYTES = 4
# Rows this short need no TOAST table, whose new index would take room just when there is none.
_FILLING = f"SELECT ''::char(400) AS filling FROM generate_series(1, {2400 * _MEGABYTES})"


def _has_room(connection: Connection, megabytes: int) -> bool:
    """SQL cannot ask for a disk's free space. This writes a temporary file, and no WAL."""
    try:
        connection.exec_driver_sql(
            "SET LOCAL work_mem = '64kB'; "
            f"SELECT count(*) FROM unnest(array_fill(repeat('x', 1000), ARRAY[{1000 * megabytes}]))"
        )
    except DBAPIError as error:
        if error.connection_invalidated:
            raise
        # Any other error comes of the server's limits on temporary files, not of its disk.
        return not isinstance(error, StorageFullError)
    return True


def is_spent(connection: Connection) -> bool | None:
    spent: bool | None = connection.exec_driver_sql(f"SELECT {IS_SPENT}").scalar()
    return spent


def create(connection: Connection) -> bool:
    """False if this user may not. Of workers that try at once, all but one fail harmlessly."""
    try:
        with suppress(IntegrityError, StorageFullError):
            connection.exec_driver_sql(f"CREATE TABLE IF NOT EXISTS hivfit_reserve AS {_FILLING}")
    except ProgrammingError:
        return False
    return True


def review(connection: Connection) -> bool:
    """Give the reserve up or take it back, outside any transaction. True if there is room."""
    spent = is_spent(connection)
    has_room = _has_room(connection, _MEGABYTES + 2 if spent else 1)
    if spent == has_room:
        refill = f"; INSERT INTO hivfit_reserve {_FILLING}" if has_room else ""
        with suppress(DBAPIError):
            connection.exec_driver_sql(
                f"SET LOCAL lock_timeout = '1s'; TRUNCATE hivfit_reserve{refill}"
            )
    return has_room
