"""A pool process's side of its heartbeat: it posts its lease, and the watchdog renews it."""

import os
from contextlib import suppress

from hivfit_store.database import DATABASE_ERRORS
from hivfit_store.life_cycle.leases import Lease, Leases
from hivfit_store.store import Store
from hivfit_worker.lease_table import LeaseTable, Post


class Heartbeat:
    def __init__(self, store: Store, lease_table: LeaseTable | None = None, place: int = 0) -> None:
        """Take a place in the table. Without one, nobody renews the leases."""
        self._lease_table = lease_table or LeaseTable(1)
        self._place = place
        left = self._lease_table.read(place)
        self.hold(None)
        if left.attempt:
            # The last process here died at work. Its chunk need not wait for the lease to run out.
            with suppress(*DATABASE_ERRORS):
                Leases(store).forfeit(left)

    def hold(self, lease: Lease | None) -> None:
        work = () if lease is None else (lease.attempt, lease.chunk_id, lease.job.id)
        self._lease_table.write(self._place, Post(os.getpid(), *work))
