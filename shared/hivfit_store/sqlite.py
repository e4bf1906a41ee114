"""A SQLite file that shrinks, and in which things can be deleted though its disk is full.

Even a deletion needs room, for the write-ahead log (WAL). So a reserve is kept beside the file. On
a full disk it is lent to each transaction that adds nothing, and is taken back afterwards.
"""

import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, create_engine, event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DBAPIError

from hivfit_store.additions import no_room, refuse_additions
from hivfit_store.database_faults import DATABASE_ERRORS, ReadOnlyError, StorageFullError, recast
from hivfit_store.sqlite_reserve import Reserve

_MB = 2**20
_LARGEST_RESERVE = 32 * _MB
_SPARE = _MB
"""With less room than this beyond the reserve, the disk counts as full."""
_SLIGHT_GROWTH = _MB // 4
"""Changes of status may split a few pages."""
_PAGE_CACHE = 2 * _MB
_LONG_WAL = 8 * _MB
_STEP_PAGES = 256
_SHRINK_SECONDS = 0.2
_INCREMENTAL = 2

logger = logging.getLogger(__name__)


def _driver(connection: Connection) -> sqlite3.Connection:
    driver: sqlite3.Connection = connection.connection.driver_connection  # type: ignore[assignment]
    return driver


def _pragma(driver: sqlite3.Connection, name: str) -> int:
    value: int = driver.execute(f"PRAGMA {name}").fetchone()[0]
    return value


def _size(driver: sqlite3.Connection) -> int:
    """What the file will measure once the WAL has been copied into it."""
    return _pragma(driver, "page_count") * _pragma(driver, "page_size")


def _unused(driver: sqlite3.Connection) -> int:
    return _pragma(driver, "freelist_count") * _pragma(driver, "page_size")


def _reserve_for(size: int) -> int:
    """No deletion writes more than the whole database."""
    return min(_LARGEST_RESERVE, (size // _MB + 1) * _MB)


def _result_code(error: BaseException) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


class SQLite:
    """The reserve is resized only under the write lock, or a writer could lose what it was lent."""

    def __init__(self, url: str, durable: bool, timeout: float) -> None:
        self._durable, self._timeout = durable, timeout
        # Left alone, the driver would begin transactions late and without the write lock.
        options = {"isolation_level": None, "timeout": timeout}
        self.engine = create_engine(url, connect_args=options, max_overflow=40)
        self._file = Path(self.engine.url.database or "").resolve()
        self._reserve = Reserve(Path(f"{self._file}-reserve"))
        event.listen(self.engine, "connect", self._prepare)
        event.listen(self.engine, "handle_error", self._name_error, retval=True)

    def _prepare(self, driver: sqlite3.Connection, record: Any) -> None:
        try:
            driver.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if self._kind_of(error) is not StorageFullError:
                raise
            # The first to open the file makes the WAL's index, even to read.
            self._reserve.release()
            driver.execute("PRAGMA journal_mode = WAL")
        driver.execute(f"PRAGMA synchronous = {'FULL' if self._durable else 'NORMAL'}")
        driver.execute("PRAGMA foreign_keys = ON")
        # Some builds overwrite each freed page, so that a deletion needs as much room as it frees.
        driver.execute("PRAGMA secure_delete = FAST")

    def _kind_of(self, error: BaseException) -> type[DBAPIError] | None:
        code = _result_code(error)
        if code == sqlite3.SQLITE_READONLY:
            return ReadOnlyError
        # SQLite reports a quota, and a full disk under the WAL's index, as other faults.
        is_vague = code in {sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN}
        if code == sqlite3.SQLITE_FULL or (is_vague and self._reserve.disk_is_full()):
            return StorageFullError
        return None

    def _name_error(self, context: ExceptionContext) -> DBAPIError | None:
        return recast(context, self._kind_of(context.original_exception))

    def begin(self, connection: Connection) -> None:
        if "is_writable" not in connection.info:
            # A file that could be opened only for reading lets a transaction begin all the same.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            connection.exec_driver_sql("PRAGMA user_version = 0")
            connection.rollback()
            connection.info["is_writable"] = True
        connection.exec_driver_sql("BEGIN IMMEDIATE")

    @contextmanager
    def committing(self, connection: Connection, *, removing: bool) -> Iterator[None]:
        """Commit what is done inside, unless it adds something for which there is no room."""
        driver = _driver(connection)
        size = _size(driver)
        used, reserve = size - _unused(driver), _reserve_for(size)
        if removing:
            is_full = not self._reserve.keep(reserve, spare=reserve)
        else:
            has_room = self._reserve.seems_kept(reserve, _SPARE)
            is_full = not (has_room or self._reserve.keep(reserve, _SPARE))
        if is_full:
            self._reserve.release()
            if not removing:
                refuse_additions(connection)
        try:
            yield
            growth = _size(driver) - _unused(driver) - used
            if growth > _SLIGHT_GROWTH and not removing and (is_full or not self._fits(driver)):
                raise no_room()
            connection.commit()
        except StorageFullError:
            is_full = True
            raise
        finally:
            if (is_full or removing) and not connection.invalidated:
                connection.rollback()
                self._give_back(driver, is_full)

    def _fits(self, driver: sqlite3.Connection) -> bool:
        """New pages go to the WAL and then to the file. Without room for both, they stick."""
        size = _size(driver)
        to_copy = max(0, size - self._file.stat().st_size)
        return self._reserve.keep(_reserve_for(size), to_copy + min(to_copy, _PAGE_CACHE))

    def check_room(self, connection: Connection) -> None:
        if not self._reserve.keep(_reserve_for(_size(_driver(connection))), _SPARE):
            raise no_room()

    def may_be_full(self) -> bool:
        with self.engine.connect() as connection, suppress(sqlite3.OperationalError):
            return not self._reserve.seems_kept(_reserve_for(_size(_driver(connection))), _SPARE)
        return True

    def tidy(self) -> None:
        """Go on shrinking, if the last deletion left some of that to do."""
        with self.engine.connect() as connection, suppress(sqlite3.OperationalError, OSError):
            driver = _driver(connection)
            size = _size(driver)
            can_shrink = _unused(driver) > _MB and _pragma(driver, "auto_vacuum") == _INCREMENTAL
            wal = Path(f"{self._file}-wal").stat().st_size
            with self._briefly(driver):
                is_full = not self._keep_reserve(driver)
            if (
                can_shrink
                or self._file.stat().st_size > size
                or wal > (0 if is_full else _LONG_WAL)
            ):
                self._give_back(driver, is_full)

    def _give_back(self, driver: sqlite3.Connection, is_full: bool) -> None:
        """Hand unused pages to the file system for a moment. `tidy` does what is left."""
        with self._briefly(driver):
            if is_full:
                self._reserve.release()
                self._empty_wal(driver)
            with suppress(sqlite3.OperationalError):
                stop = time.monotonic() + _SHRINK_SECONDS
                can_shrink = _pragma(driver, "auto_vacuum") == _INCREMENTAL
                while can_shrink and _unused(driver) and time.monotonic() < stop:
                    # `execute` would stop after the first page.
                    driver.executescript(f"PRAGMA incremental_vacuum({_STEP_PAGES})")
                    if is_full:
                        self._empty_wal(driver)
            self._empty_wal(driver)
            with suppress(sqlite3.OperationalError):
                self._keep_reserve(driver)

    def _keep_reserve(self, driver: sqlite3.Connection) -> bool:
        driver.execute("BEGIN IMMEDIATE")
        try:
            return self._reserve.keep(_reserve_for(_size(driver)), _SPARE)
        finally:
            driver.rollback()

    @contextmanager
    def _briefly(self, driver: sqlite3.Connection) -> Iterator[None]:
        """Emptying the WAL keeps writers out for as long as it waits for a reader."""
        driver.execute("PRAGMA busy_timeout = 100")
        try:
            yield
        finally:
            driver.execute(f"PRAGMA busy_timeout = {round(1000 * self._timeout)}")

    def _empty_wal(self, driver: sqlite3.Connection) -> None:
        with suppress(sqlite3.OperationalError):
            # The first does the copying without holding up any writer.
            driver.execute("PRAGMA wal_checkpoint(PASSIVE)")
            driver.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def make_shrinkable(self) -> None:
        """Rewrite a file that cannot shrink, in one transaction, or warn that that failed."""
        with suppress(*DATABASE_ERRORS), closing(self.engine.connect()) as connection:
            driver = _driver(connection)
            if _pragma(driver, "auto_vacuum") == _INCREMENTAL:
                return
            # One copy in the temporary folder, which may be on this disk, and one in the WAL.
            needed = 2 * (_size(driver) - _unused(driver)) + _SPARE
            try:
                if self._reserve.free() < needed:
                    raise sqlite3.OperationalError("there is too little room")
                if needed > 100 * _MB:
                    logger.warning("Rewriting %s so that it can shrink, just once.", self._file)
                driver.executescript(f"PRAGMA auto_vacuum = {_INCREMENTAL}; VACUUM")
            except sqlite3.OperationalError as error:
                logger.warning(
                    "%s is in order, but cannot shrink until it has been rewritten (%s). With "
                    "%d MB free, start `hivfit serve` again or run `hivfit migrate`.",
                    self._file,
                    error,
                    needed // 10**6 + 1,
                )
            with self._briefly(driver):
                self._empty_wal(driver)
