"""A time limit for symbolic work, whose duration cannot be foreseen."""

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
_RETRY_SECONDS = 0.2


class _OutOfTime(BaseException):
    """Not an `Exception`, so that the interrupted library cannot take it for one of its own."""


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """The result of `work`, or None if it takes longer. It interrupts Python code only.

    Unlike an alarm signal, this works in any thread and leaves the program's handlers alone.
    """
    thread = ctypes.c_ulong(threading.get_ident())
    raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
    finished: list[bool] = []
    wake = threading.Event()

    def watch() -> None:
        wake.wait(seconds)
        while not finished:
            raise_in(thread, ctypes.py_object(_OutOfTime))
            wake.wait(_RETRY_SECONDS)

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            watcher.start()
            return work()
        finally:
            finished.append(True)
            wake.set()
            # An interruption that was already on its way lands here, inside the outer try.
            watcher.join()
    except _OutOfTime:
        return None
