"""The thread that repairs faults. Every process of the pool has one, so none is special."""

import logging
import threading
import time

from sqlalchemy.exc import OperationalError

from hivfit_store.broker import BROKER_ERRORS
from hivfit_store.jobs import recovery
from hivfit_store.store import Store

logger = logging.getLogger(__name__)


class Reconciler(threading.Thread):
    def __init__(self, store: Store) -> None:
        super().__init__(name="reconciler", daemon=True)
        self._store = store
        self._interval = min(1.0, store.settings.lease_seconds / 2)

    def run(self) -> None:
        healthy = True
        while True:
            try:
                self._sweep()
                healthy = True
            except (OperationalError, *BROKER_ERRORS) as error:
                if healthy:
                    logger.warning("Waiting for the database or the broker: %s", error)
                healthy = False
            except Exception:
                logger.exception("The reconciler failed, and will try again.")
            time.sleep(self._interval)

    def _sweep(self) -> None:
        recovery.end_overdue_jobs(self._store)
        recovery.requeue_expired_leases(self._store)
        recovery.republish_lost_chunks(self._store)
        self._store.broker.show_sign_of_life()
