"""The thread that keeps a lease alive, and stops work that is no longer wanted."""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import SQLAlchemyError

from hivfit_store.jobs.leases import Lease, Leases
from hivfit_store.store import Store

ABANDONED = 75
"""Exit status of a process that left a chunk on purpose."""

_GRACE_SECONDS = 1.0

logger = logging.getLogger(__name__)


class Heartbeat(threading.Thread):
    """A cancel, a time limit and a lost lease all look alike here: the lease cannot be renewed.

    Compiled code cannot be interrupted. So if the chunk does not end soon by itself, the process
    exits and the pool replaces it.
    """

    def __init__(self, store: Store) -> None:
        super().__init__(name="heartbeat", daemon=True)
        self._leases = Leases(store)
        self._interval = min(0.5, store.settings.lease_seconds / 4)
        self._held: Lease | None = None
        self._changed = threading.Condition()

    @contextmanager
    def keeping(self, lease: Lease) -> Iterator[None]:
        self._hold(lease)
        try:
            yield
        finally:
            self._hold(None)

    def run(self) -> None:
        seen = None
        while True:
            time.sleep(self._interval)
            # Most chunks end within one beat, and cost no write.
            previous, seen = seen, self._held
            if seen is not None and seen is previous and not self._renew(seen):
                self._abandon(seen)

    def _hold(self, lease: Lease | None) -> None:
        with self._changed:
            self._held = lease
            self._changed.notify()

    def _renew(self, lease: Lease) -> bool:
        try:
            return self._leases.renew(lease)
        except SQLAlchemyError as error:
            logger.warning("Could not renew the lease on job %s: %s", lease.job.id, error)
            return True

    def _abandon(self, lease: Lease) -> None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._held is not lease, _GRACE_SECONDS):
                logger.info("Replacing a process, to stop its work on job %s.", lease.job.id)
                os._exit(ABANDONED)
