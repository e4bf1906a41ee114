"""The thread that repairs faults. Every worker's watchdog has one, so none is special."""

import logging
import threading
import time
from collections.abc import Callable

from hivfit_store.broker import BROKER_ERRORS
from hivfit_store.database import DATABASE_ERRORS
from hivfit_store.life_cycle import recovery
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

    def run(self) -> None:
        while not self._pool_is_ready():
            time.sleep(0.01)
        healthy = True
        while self._pool_lives():
            try:
                self._sweep()
                if not healthy:
                    logger.info("The database and the broker answer again.")
                healthy = True
            except (*DATABASE_ERRORS, *BROKER_ERRORS) as error:
                if isinstance(error, DATABASE_ERRORS):
                    # Nobody could renew a lease meanwhile. Let the living do so first.
                    self._trust_leases_from = time.monotonic() + 3 * self._interval
                # When everything stops together, a server that has gone first is no news.
                if healthy and self._pool_lives():
                    cause = getattr(error, "orig", error)
                    logger.warning("Waiting for the database or the broker: %s", cause)
                healthy = False
            except Exception:
                logger.exception("The reconciler failed, and will try again.")
            time.sleep(self._interval)

    def _sweep(self) -> None:
        # First, since the other repairs may need the locks that this frees.
        recovery.end_stalled_sessions(self._store)
        recovery.end_overdue_jobs(self._store)
        if time.monotonic() >= self._trust_leases_from:
            recovery.requeue_expired_leases(self._store)
        recovery.republish_lost_chunks(self._store)
        self._store.broker.show_sign_of_life()
