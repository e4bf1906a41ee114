"""Which waiting request gets the next free helper."""

import asyncio
from collections import Counter, deque
from dataclasses import dataclass
from itertools import count
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Lane:
    """Requests that are served one at a time, in the order of their coming.

    An owner has several, since all users of a service without keys are one owner.
    """

    owner: str
    kind: str
    is_long: bool


class Turns(Generic[T]):
    """The owner who was served longest ago goes first, and likewise among one owner's lanes."""

    def __init__(self, most_long: int) -> None:
        self._most_long = most_long
        self._waiting: dict[Lane, deque[asyncio.Future[T]]] = {}
        self._running: set[Lane] = set()
        self._ticks = count(1)
        self._last_served: Counter[str | Lane] = Counter()

    @property
    def long_running(self) -> int:
        return sum(lane.is_long for lane in self._running)

    def join(self, lane: Lane) -> asyncio.Future[T]:
        """Cancel the future to leave the queue."""
        turn: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(lane, deque()).append(turn)
        return turn

    def is_wanted(self, *, long_too: bool = True) -> bool:
        """Whether a request could start now, given a helper."""
        return bool(self._open_lanes(long_too))

    def call_next(self, *, long_too: bool = True) -> tuple[Lane, asyncio.Future[T]]:
        """Its lane stays shut until `end`."""
        served = self._last_served
        lane = min(self._open_lanes(long_too), key=lambda one: (served[one.owner], served[one]))
        served[lane.owner] = served[lane] = next(self._ticks)
        self._running.add(lane)
        return lane, self._waiting[lane].popleft()

    def end(self, lane: Lane) -> None:
        self._running.remove(lane)

    def _open_lanes(self, long_too: bool) -> list[Lane]:
        for queue in self._waiting.values():
            while queue and queue[0].cancelled():
                queue.popleft()
        self._waiting = {lane: queue for lane, queue in self._waiting.items() if queue}
        room_for_long = long_too and self.long_running < self._most_long
        return [
            lane
            for lane in self._waiting
            if lane not in self._running and (room_for_long or not lane.is_long)
        ]
