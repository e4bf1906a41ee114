"""What a cell says is worked out once, and forgotten when its file has been read."""

import gc
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

MOST_REMEMBERED = 250_000
"""For what may differ in each of five million cells, as figures do."""
_forgetters: list[Callable[[], None]] = []


def remembered(most: int | None = MOST_REMEMBERED) -> Callable[[FunctionT], FunctionT]:
    def remember(function: FunctionT) -> FunctionT:
        cached = lru_cache(most)(function)
        _forgetters.append(cached.cache_clear)
        return cast(FunctionT, cached)

    return remember


class _Readings:
    """Lasts from the start of a reading until no thread has one under way.

    The collector of cycles rests meanwhile. Rows hold none, and it would go through millions of
    them again and again.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open = 0
        self._was_collecting = False

    def __enter__(self) -> None:
        with self._lock:
            if not self._open:
                self._was_collecting = gc.isenabled()
                gc.disable()
            self._open += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._open -= 1
            if not self._open:
                for forget in _forgetters:
                    forget()
                if self._was_collecting:
                    gc.enable()


while_reading = _Readings()
