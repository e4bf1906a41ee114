"""Having a helper answer a request, unless the answer is at hand."""

from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import contextmanager

from fastapi import Response
from fastapi.responses import StreamingResponse

from hivfit.errors import InputError
from hivfit_api.offloading.allowance import LONG, Heavy
from hivfit_api.offloading.cache import Cache
from hivfit_api.offloading.errands import Errand, Reply
from hivfit_api.offloading.pool import Helpers
from hivfit_api.offloading.turns import Lane
from hivfit_api.spool import PIECE_BYTES, Spool
from hivfit_store.errors import BusyError, SetupError
from hivfit_store.settings import Settings

_MOST_UPLOADS = 40
"""How many of the largest bodies one owner may have on the API's disk."""


class Offloader:
    def __init__(self, settings: Settings, load: Callable[[], None]) -> None:
        self.helpers = Helpers(settings, load)
        self.cache = Cache(settings.output_cache_bytes)
        self._room = _MOST_UPLOADS * max(settings.max_upload_bytes, settings.max_body_bytes)
        self._held: defaultdict[str, set[Spool]] = defaultdict(set)

    @contextmanager
    def holding(self, owner: str, body: Spool) -> Iterator[None]:
        """From before the body is received until it has been dealt with."""
        self._held[owner].add(body)
        try:
            yield
        except SetupError as error:
            if error.code == "storage_full":
                self.cache.forget()
            raise
        finally:
            self._held[owner].remove(body)

    def check_room(self, owner: str) -> None:
        if sum(body.size for body in self._held[owner]) > self._room:
            raise BusyError(
                "too_many_uploads",
                f"Your uploads that are waiting take over {self._room:,} bytes. "
                "Send this one again when some have been answered.",
            )

    async def reply(
        self,
        errand: Errand,
        body: Spool,
        kind: str,
        heavy: Heavy,
        has_left: Callable[[], Awaitable[bool]],
    ) -> Reply:
        """Of one owner's errands of one `kind`, one runs at a time."""
        if reply := self.cache.get(errand.owner, heavy.cache_key):
            return reply
        async with self.helpers.turn(Lane(errand.owner, kind, heavy.cost > LONG)) as helper:
            # Requests for one answer share a lane, so the first makes it for all.
            if reply := self.cache.get(errand.owner, heavy.cache_key):
                return reply
            if errand.method == "GET" and await has_left():
                raise InputError("client_left", "The client did not wait for the answer.")
            reply = await helper.run(errand, body)
            self.cache.keep(errand.owner, heavy.cache_key, reply)
            return reply


def as_response(reply: Reply) -> Response:
    head, body = reply.head, reply.body
    if body.size <= PIECE_BYTES:
        return Response(body.read(), head.status, head.headers)

    async def pieces() -> AsyncIterator[bytes]:
        for start in range(0, body.size, PIECE_BYTES):
            yield body.read(start, PIECE_BYTES)

    return StreamingResponse(pieces(), head.status, head.headers)
