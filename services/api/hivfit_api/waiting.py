"""Requests that wait for a job, holding neither a thread nor a database connection."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from starlette.concurrency import run_in_threadpool

from hivfit_store.broker import BROKER_ERRORS
from hivfit_store.store import Store

_POLL_SECONDS = 0.5


class Waiters:
    """A note from the broker wakes a request at once. Without one, it looks for itself."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._bells: dict[str, set[asyncio.Event]] = {}
        self._dismissed = False

    async def listen(self) -> None:
        while True:
            with suppress(*BROKER_ERRORS):
                async for job_id in self._store.broker.announcements():
                    self._ring(job_id)
            await asyncio.sleep(_POLL_SECONDS)

    def dismiss(self) -> None:
        """Have every request answer now, with its job as it stands."""
        self._dismissed = True
        for job_id in self._bells:
            self._ring(job_id)

    async def wait(
        self, owner: str, job_id: str, seconds: float, has_left: Callable[[], Awaitable[bool]]
    ) -> None:
        deadline = time.monotonic() + seconds
        bell = asyncio.Event()
        self._bells.setdefault(job_id, set()).add(bell)
        try:
            while (left := deadline - time.monotonic()) > 0 and not self._dismissed:
                if not (await run_in_threadpool(self._store.jobs.brief, owner, job_id)).active:
                    return
                with suppress(TimeoutError):
                    await asyncio.wait_for(bell.wait(), min(left, _POLL_SECONDS))
                if bell.is_set() or await has_left():
                    return
        finally:
            self._bells[job_id].remove(bell)
            if not self._bells[job_id]:
                del self._bells[job_id]

    def _ring(self, job_id: str) -> None:
        for bell in self._bells.get(job_id, ()):
            bell.set()
