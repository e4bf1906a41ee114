"""The thread that repairs faults. Every worker's watchdog has one, so none is special."""

import logging
import threading
import time
from collections.abc import Callable

from hivfit_store.broker import BROKER_ERRORS
from hivfit_store.database_faults import DATABASE_ERRORS, cause
from hivfit_store.life_cycle import outages, recovery, retention
from hivfit_store.store import Store

logger = logging.getLogger(__name__)


class Reconciler(threading.Thread):
    def __init__(
        self, store: Store, pool_is_ready: Callable[[], bool], pool_lives: Callable[[], bool]
    ) -> None:
        super().__init__(name="reconciler", daemon=True)
        self._store = store
        self._pool_is_ready = pool_is_ready
        self._pool_lives = pool_lives
        self._interval = min(1.0, store.settings.lease_seconds / 2)
        self._trust_leases_from = 0.0
        self._seconds_left: dict[str, float] = {}
        self._was_out = False
        self._failing: set[str] = set()

    def run(self) -> None:
        while not self._pool_is_ready():
            time.sleep(0.01)
        while self._pool_lives():
            self._sweep()
            time.sleep(self._interval)

    def _sweep(self) -> None:
        """Each step is tried whatever became of the others."""
        store = self._store
        steps: dict[str, Callable[[], None]] = {
            "repair jobs": self._repair_jobs,
            "send lost chunks": lambda: recovery.republish_lost_chunks(store),
            "show a sign of life": store.broker.show_sign_of_life,
            "remove what has expired": lambda: retention.remove_expired(store),
            "shrink the database": store.database.tidy,
        }
        failing: set[str] = set()
        for name, step in steps.items():
            try:
                step()
            except (*DATABASE_ERRORS, *BROKER_ERRORS) as error:
                # When everything stops together, a server that has gone first is no news.
                if not failing and name not in self._failing and self._pool_lives():
                    logger.warning("Waiting for the database or the broker: %s", cause(error))
                failing.add(name)
            except Exception:
                logger.exception("The reconciler failed to %s, and will try again.", name)
        if self._failing and not failing:
            logger.info("The database and the broker answer again.")
        self._failing = failing

    def _repair_jobs(self) -> None:
        try:
            self._allow_for_outages()
            recovery.end_overdue_jobs(self._store)
            if time.monotonic() >= self._trust_leases_from:
                recovery.requeue_expired_leases(self._store)
        except DATABASE_ERRORS:
            self._was_out = True
            raise

    def _allow_for_outages(self) -> None:
        """While nothing could be written, no lease was renewed and no output handed in."""
        began = time.monotonic()
        # First, since all else may need the locks that this frees.
        recovery.end_stalled_sessions(self._store)
        with self._store.database.write():
            has_stalled = time.monotonic() - began > 2 * self._interval
        if self._was_out or has_stalled:
            outages.give_time_back(self._store, self._seconds_left)
            # Let the living renew their leases first.
            self._trust_leases_from = time.monotonic() + 3 * self._interval
            self._was_out = False
        self._seconds_left = outages.seconds_left(self._store)
