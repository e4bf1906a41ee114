"""The process that renews a pool's leases, and kills work that is no longer wanted.

It is a process because a thread beside the work would stand still for as long as a FLINT or
big-integer call holds the GIL: the lease would lapse, and nothing could stop the call.
"""

import gc
import logging
import os
import signal
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import NoReturn

import billiard
import psutil

from hivfit_store.database import DATABASE_ERRORS
from hivfit_store.life_cycle.leases import Leases
from hivfit_store.settings import Settings
from hivfit_store.store import Store
from hivfit_worker.child import processes_are_forked
from hivfit_worker.lease_table import LeaseTable, Post
from hivfit_worker.logs import start_logging
from hivfit_worker.reconciler import Reconciler

_GRACE_SECONDS = 1.0
_RESTART_SECONDS = 0.2

logger = logging.getLogger(__name__)


def _is_alive(pid: int) -> bool:
    """The parent clears the dead away only while it has a broker."""
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


@dataclass
class _Watch:
    """One post, for as long as it stays in the table."""

    post: Post
    unwanted_since: float | None = None
    is_over: bool = False


class Watchdog:
    """A cancel, a time limit and a lost lease all look alike here: the lease cannot be renewed."""

    def __init__(self, store: Store, lease_table: LeaseTable) -> None:
        self._leases = Leases(store)
        self._lease_table = lease_table
        self._watches = [_Watch(Post(0)) for _ in lease_table.places]

    def beat(self) -> None:
        for place, watch in enumerate(self._watches):
            post = self._lease_table.read(place)
            if post != watch.post:
                # Most chunks end within one beat, and cost no write.
                self._watches[place] = _Watch(post)
            elif post.attempt and not watch.is_over:
                self._tend(place, watch)

    def end_all_work(self) -> None:
        """Only Linux ends a pool's processes when their parent is killed."""
        posts = map(self._lease_table.read, self._lease_table.places)
        busy = [
            post
            for post, watch in zip(posts, self._watches, strict=True)
            if post.attempt and not (watch.is_over and post == watch.post)
        ]
        for post in busy:
            with suppress(ProcessLookupError):
                os.kill(post.pid, signal.SIGKILL)
        for post in busy:
            self._leases.forfeit(post)

    def _tend(self, place: int, watch: _Watch) -> None:
        post = watch.post
        if not _is_alive(post.pid):
            self._leases.forfeit(post)
            watch.is_over = True
        elif watch.unwanted_since is None:
            if not self._leases.renew(post):
                watch.unwanted_since = time.monotonic()
        elif time.monotonic() - watch.unwanted_since >= _GRACE_SECONDS:
            self._lease_table.note_stopped(place, post.pid)
            with suppress(ProcessLookupError):
                os.kill(post.pid, signal.SIGKILL)
            watch.is_over = True
            ids = {"job_id": post.job_id, "chunk_id": post.chunk_id}
            logger.info("Replacing a process, to stop work that is no longer wanted.", extra=ids)


def _serve(settings: Settings, lease_table: LeaseTable, parent: int) -> None:
    def pool_is_ready() -> bool:
        return any(lease_table.read(place).pid for place in lease_table.places)

    def pool_lives() -> bool:
        return os.getppid() == parent

    store = Store(settings, {}, durable=False)
    watchdog = Watchdog(store, lease_table)
    # Leases may have run out while this process loaded. Two beats renew them, before the
    # reconciler can take their holders for dead.
    for _ in range(2):
        with suppress(*DATABASE_ERRORS):
            watchdog.beat()
    Reconciler(store, pool_is_ready, pool_lives).start()
    while pool_lives():
        # The reconciler reports a database that is down.
        with suppress(*DATABASE_ERRORS):
            watchdog.beat()
        time.sleep(min(0.5, settings.lease_seconds / 6))
    with suppress(*DATABASE_ERRORS):
        watchdog.end_all_work()


def _become_watchdog(settings: Settings, lease_table: LeaseTable, parent: int) -> NoReturn:
    try:
        # Leases must be renewed while the pool drains.
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT):
            signal.signal(number, signal.SIG_IGN)
        signal.set_wakeup_fd(-1)
        if processes_are_forked():
            # The parent's sockets must close when it closes them. Frozen, the objects that owned
            # them here are never collected, and so never close a number that has been reused.
            gc.freeze()
            os.closerange(3, max(map(int, os.listdir("/dev/fd"))) + 1)  # noqa: PTH208
        else:
            start_logging(settings)
        _serve(settings, lease_table, parent)
    except Exception:
        logger.exception("The watchdog failed.")
    finally:
        os._exit(0)


def keep_a_watchdog(settings: Settings, lease_table: LeaseTable) -> None:
    """Start a watchdog that ends with this process, and another whenever it dies."""

    def start() -> billiard.Process:
        arguments = (settings, lease_table, os.getpid())
        process = billiard.Process(target=_become_watchdog, args=arguments)
        process.start()
        return process

    def replace(process: billiard.Process) -> None:
        while True:
            process.join()
            logger.warning("The watchdog died. Starting another.")
            time.sleep(_RESTART_SECONDS)
            # If memory is short, the next round tries again.
            with suppress(OSError):
                process = start()

    threading.Thread(target=replace, args=(start(),), name="watchdog", daemon=True).start()
