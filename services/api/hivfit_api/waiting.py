"""Requests that wait for a job, holding neither a thread nor a database connection."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from starlette.concurrency import run_in_threadpool

from hivfit_store.broker import BROKER_ERRORS
from hivfit_store.store import Store

_POLL_SECONDS = 0.5


@dataclass
class Watch:
    """One request's interest in one job."""

    waiters: "Waiters"
    bell: asyncio.Event
    has_left: Callable[[], Awaitable[bool]]
    rung: bool = False
    """Whether the last pause was cut short by a note that the job has ended."""

    async def pause(self, at_most: float = math.inf) -> bool:
        """Sleep until the job is worth another look. False if the request should end instead."""
        if not self.waiters.dismissed:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(at_most, _POLL_SECONDS)):
                    await self.bell.wait()
            self.rung = self.bell.is_set()
            self.bell.clear()
        return not self.waiters.dismissed and not await self.has_left()


class Waiters:
    """A note from the broker wakes a request at once. Without one, it looks for itself."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._bells: dict[str, set[asyncio.Event]] = {}
        self.dismissed = False
        self.count = 0

    async def listen(self) -> None:
        while True:
            with suppress(*BROKER_ERRORS):
                async for job_id in self._store.broker.announcements():
                    self._ring(job_id)
            await asyncio.sleep(_POLL_SECONDS)

    def dismiss(self) -> None:
        """Have every request answer now, with its job as it stands."""
        self.dismissed = True
        for job_id in self._bells:
            self._ring(job_id)

    async def wait(
        self, owner: str, job_id: str, seconds: float, has_left: Callable[[], Awaitable[bool]]
    ) -> None:
        deadline = time.monotonic() + seconds
        with self.watching(job_id, has_left) as watch:
            while (left := deadline - time.monotonic()) > 0:
                job = await run_in_threadpool(self._store.jobs.brief, owner, job_id)
                if not job.active or not await watch.pause(left) or watch.rung:
                    return

    @contextmanager
    def watching(self, job_id: str, has_left: Callable[[], Awaitable[bool]]) -> Iterator[Watch]:
        bell = asyncio.Event()
        self._bells.setdefault(job_id, set()).add(bell)
        self.count += 1
        try:
            yield Watch(self, bell, has_left)
        finally:
            self.count -= 1
            self._bells[job_id].remove(bell)
            if not self._bells[job_id]:
                del self._bells[job_id]

    def _ring(self, job_id: str) -> None:
        for bell in self._bells.get(job_id, ()):
            bell.set()
