"""What a route needs to know besides its arguments."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from hivfit_api.waiting import Waiters
from hivfit_store.store import Store


@dataclass(frozen=True)
class _Context:
    store: Store
    waiters: Waiters
    owner: str
    request: Request

    def link(self, path: str) -> str:
        """A path of the API as clients must call it, which a proxy may have given a prefix."""
        return self.store.settings.root_path + path

    async def wait(self, job_id: str, seconds: float) -> None:
        """Return when the job has ended, the time is up or the client has left."""
        if seconds:
            await self.waiters.wait(self.owner, job_id, seconds, self.request.is_disconnected)
            await self.check_access()

    async def check_access(self) -> None:
        """Refuse a request whose key was revoked while it waited."""
        await self.request.app.state.access.owner(self.request.headers)


async def _context(request: Request) -> _Context:
    shared = request.app.state
    return _Context(shared.store, shared.waiters, request.state.owner, request)


Context = Annotated[_Context, Depends(_context)]
