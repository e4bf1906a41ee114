"""What a route needs to know besides its arguments."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from hivfit_api.waiting import Waiters
from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.store import Store


@dataclass(frozen=True)
class _Context:
    store: Store
    waiters: Waiters
    owner: str
    request: Request

    async def wait(self, job_id: str, seconds: float) -> None:
        """Return when the job has ended, the time is up or the client has left."""
        await self.waiters.wait(self.owner, job_id, seconds, self.request.is_disconnected)


async def _context(request: Request) -> _Context:
    return _Context(request.app.state.store, request.app.state.waiters, DEFAULT_OWNER, request)


Context = Annotated[_Context, Depends(_context)]
