"""Finished answers, of which those that were asked for longest ago make room."""

from hivfit_api.offloading.errands import Reply
from hivfit_api.spool import PIECE_BYTES

# These bound the memory, and the open files.
_MOST_ANSWERS = 256
_MOST_ON_DISK = 64


class Cache:
    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._replies: dict[tuple[str, str | None], Reply] = {}

    def get(self, owner: str, key: str | None) -> Reply | None:
        if reply := self._replies.pop((owner, key), None):
            self._replies[owner, key] = reply
        return reply

    def keep(self, owner: str, key: str | None, reply: Reply) -> None:
        # A large one is in memory only because the disk was full.
        fits = reply.body.size <= (self._capacity if reply.body.is_on_disk else PIECE_BYTES)
        if key is None or reply.head.status != 200 or not fits:
            return
        self._replies[owner, key] = reply
        while self._is_over():
            del self._replies[next(iter(self._replies))]

    def forget(self, owner: str | None = None) -> None:
        """The answers of one owner, or else all."""
        for key in [key for key in self._replies if owner in (None, key[0])]:
            del self._replies[key]

    def _is_over(self) -> bool:
        bodies = [reply.body for reply in self._replies.values()]
        return (
            len(bodies) > _MOST_ANSWERS
            or sum(body.is_on_disk for body in bodies) > _MOST_ON_DISK
            or sum(body.size for body in bodies) > self._capacity
        )
