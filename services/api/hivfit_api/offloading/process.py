"""One helper process, under limits of time and memory."""

import asyncio
import logging
import pickle
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import psutil

from hivfit.errors import HivfitError
from hivfit.running.helper import Helper
from hivfit.running.machine import collect_seldom
from hivfit_api.offloading import errands
from hivfit_api.offloading.errands import Errand, Head, Reply
from hivfit_api.spool import Spool
from hivfit_store.errors import SetupError
from hivfit_store.settings import Settings

T = TypeVar("T")

_WATCH_SECONDS = 0.1
_MOST_IDLE_BYTES = 400_000_000
_MOST_WITHOUT_DISK = 50_000_000

logger = logging.getLogger(__name__)


class HelperProcess:
    """Its memory is watched and not capped, as macOS enforces no cap."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._helper = Helper()
        self._process = psutil.Process(self._helper.pid)
        # Not one of the threads that other requests need for SQL.
        self._thread = ThreadPoolExecutor(1, "helper")
        self._is_closed = False

    @property
    def is_fit_for_more(self) -> bool:
        """Python seldom gives memory back, so a process that has grown is replaced."""
        return not self._is_closed and 0 < self._memory() < _MOST_IDLE_BYTES

    async def prepare(self, load: Callable[[], None]) -> None:
        def talk() -> None:
            self._call(collect_seldom)
            self._call(load)

        seconds = self._settings.max_start_seconds
        late = SetupError(
            "helper_unavailable",
            f"The process for imports and plots did not start within {seconds:g} seconds "
            "(HIVFIT_MAX_START_SECONDS).",
        )
        await self._watched(talk, seconds, late)

    async def run(self, errand: Errand, body: Spool) -> Reply:
        def talk() -> Reply:
            head: Head = self._call(partial(errands.answer, errand, body.read()))
            return Reply(head, self._fetch(head.size))

        seconds = self._settings.max_request_seconds
        late = HivfitError(
            "time_limit_exceeded",
            f"The answer took over {seconds:g} seconds to make. "
            "Ask for less, or raise max_request_seconds (HIVFIT_MAX_REQUEST_SECONDS).",
        )
        reply = await self._watched(talk, seconds, late)
        if reply.head.fault:
            raise RuntimeError(f"in a helper process:\n{reply.head.fault}")
        return reply

    def close(self) -> None:
        if self._is_closed:
            return
        self._is_closed = True
        with suppress(psutil.Error):
            for child in self._process.children():
                child.kill()
        self._helper.interrupt()
        self._thread.submit(self._helper.close)
        self._thread.shutdown(wait=False)

    def _call(self, call: Callable[[], Any]) -> Any:
        try:
            value, error = self._helper.run(call)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise _lost() from None
        if error:
            raise error
        return value

    def _fetch(self, size: int) -> Spool:
        body = Spool()
        while body.size < size:
            piece = self._call(partial(errands.piece, body.size))
            try:
                body.write(piece)
            except SetupError:
                # On a full disk, users want to save their results before they delete them.
                if size > _MOST_WITHOUT_DISK:
                    raise
                written, body = body.read(0, body.size), Spool(in_memory=size)
                body.write(written + piece)
        return body

    async def _watched(self, talk: Callable[[], T], seconds: float, late: HivfitError) -> T:
        """The process is ended unless `talk` returns."""
        give_up = time.monotonic() + seconds
        talking = asyncio.wrap_future(self._thread.submit(talk))
        try:
            while not (await asyncio.wait([talking], timeout=_WATCH_SECONDS))[0]:
                if time.monotonic() > give_up:
                    raise late
                self._check_memory()
            return talking.result()
        except BaseException as error:
            if isinstance(error, HivfitError):
                logger.warning("A helper process is given up: %s", error)
            talking.cancel()
            self.close()
            raise

    def _check_memory(self) -> None:
        if self._memory() > (allowed := self._settings.max_request_memory_bytes):
            raise HivfitError(
                "out_of_memory",
                f"The answer took over {allowed:,} bytes of memory to make. Ask for less, or "
                "raise max_request_memory_bytes (HIVFIT_MAX_REQUEST_MEMORY_BYTES).",
            )

    def _memory(self) -> int:
        """0 once it has ended. The child that opens a workbook has a limit of its own."""
        with suppress(psutil.Error):
            return self._process.memory_info().rss
        return 0


def _lost() -> SetupError:
    return SetupError(
        "helper_unavailable",
        "The process that was making the answer ended, perhaps for lack of memory. Try again.",
    )
