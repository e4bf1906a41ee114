"""The API's helper processes. One is kept ready, as starting one takes seconds."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from hivfit.errors import HivfitError
from hivfit_api.offloading.process import HelperProcess
from hivfit_api.offloading.turns import Lane, Turns
from hivfit_store.errors import SetupError
from hivfit_store.settings import Settings


class Helpers:
    """For the event loop's thread alone. `load` is pickled, and run in each new process."""

    def __init__(self, settings: Settings, load: Callable[[], None]) -> None:
        self._settings, self._load = settings, load
        self._turns: Turns[HelperProcess] = Turns(most_long=settings.api_helpers // 2)
        self._idle: list[HelperProcess] = []
        self._busy: set[HelperProcess] = set()
        self._starting: asyncio.Task[None] | None = None
        self._keeps_one_for_short = False
        self._is_closed = False

    def keep_one_ready(self) -> None:
        is_needed = not self._idle or self._turns.is_wanted()
        has_room = len(self._busy) + len(self._idle) < self._settings.api_helpers
        if is_needed and has_room and not (self._starting or self._is_closed):
            self._starting = asyncio.create_task(self._start())

    @asynccontextmanager
    async def turn(self, lane: Lane) -> AsyncIterator[HelperProcess]:
        turn = self._turns.join(lane)
        self._keeps_one_for_short |= not lane.is_long
        self._go_on()
        try:
            yield await turn
        finally:
            # A request may be cancelled between being dealt a helper and waking.
            if not turn.cancelled() and not turn.exception():
                self._busy.remove(turn.result())
                self._idle.append(turn.result())
                self._turns.end(lane)
                self._go_on()

    async def close(self) -> None:
        self._is_closed = True
        if starting := self._starting:
            starting.cancel()
            await asyncio.wait([starting])
        for helper in (*self._idle, *self._busy):
            helper.close()

    def _go_on(self) -> None:
        self._deal()
        self.keep_one_ready()

    def _deal(self) -> None:
        for helper in [one for one in self._idle if not one.is_fit_for_more]:
            self._idle.remove(helper)
            helper.close()
        while self._idle and self._turns.is_wanted(long_too=(long_too := self._can_spare_one())):
            helper = self._idle.pop()
            self._busy.add(helper)
            self._turns.call_next(long_too=long_too)[1].set_result(helper)

    def _can_spare_one(self) -> bool:
        """A long request waits for a new helper, rather than make short ones wait for it."""
        for_short = len(self._idle) + len(self._busy) - self._turns.long_running
        return for_short > 1 or not self._keeps_one_for_short

    async def _start(self) -> None:
        try:
            helper = HelperProcess(self._settings)
            await helper.prepare(self._load)
        except (HivfitError, OSError) as error:
            self._starting = None
            self._do_without(error)
        else:
            self._starting = None
            self._idle.append(helper)
            self._go_on()

    def _do_without(self, error: Exception) -> None:
        """With no helper at work, none will come free. The next request tries another start."""
        self._keeps_one_for_short = False
        self._deal()
        while not (self._busy or self._idle) and self._turns.is_wanted():
            lane, turn = self._turns.call_next()
            detail = f"The API cannot start a process for imports and plots. {error}"
            turn.set_exception(SetupError("helper_unavailable", detail))
            self._turns.end(lane)
