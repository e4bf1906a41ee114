"""What a route needs to know besides its arguments."""

import math
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from hivfit_api.offloading.allowance import Allowance, Heavy
from hivfit_api.offloading.errands import Errand, Reply
from hivfit_api.spool import Spool
from hivfit_api.waiting import Waiters
from hivfit_store.store import Store


@dataclass(frozen=True)
class _Context:
    store: Store
    owner: str
    allowance: Allowance
    request: Request

    @property
    def waiters(self) -> Waiters:
        waiters: Waiters = self.request.app.state.waiters
        return waiters

    @property
    def is_in_helper(self) -> bool:
        return self.allowance.limit == math.inf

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

    async def offload(self, errand: Errand, body: Spool, kind: str, heavy: Heavy) -> Reply:
        offloader = self.request.app.state.offloader
        reply: Reply = await offloader.reply(
            errand, body, kind, heavy, self.request.is_disconnected
        )
        return reply


async def context_of(request: Request) -> _Context:
    state = request.scope["state"]
    allowance = state.setdefault("allowance", Allowance())
    return _Context(request.app.state.store, state["owner"], allowance, request)


Context = Annotated[_Context, Depends(context_of)]
