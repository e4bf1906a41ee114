"""A time limit for symbolic work, whose duration cannot be foreseen."""

import ctypes
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

T = TypeVar("T")
_RETRY_SECONDS = 0.2
_SHORTEST_WAIT = 0.01


class _OutOfTime(BaseException):
    """Not an `Exception`, so that the interrupted library cannot take it for one of its own."""


def _own_clock() -> Callable[[], float]:
    """This thread's processor time, for another thread to read; failing that, the process's."""
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.process_time
    return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """The result of `work`, or None if it takes longer. It interrupts Python code only.

    The seconds are the processor's, so a busy machine gives the same answer as an idle one.
    Unlike an alarm signal, this works in any thread and leaves the program's handlers alone.
    """
    thread = ctypes.c_ulong(threading.get_ident())
    raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
    finished: list[bool] = []
    wake, clock = threading.Event(), _own_clock()
    end = clock() + seconds

    def watch() -> None:
        while not finished and (left := end - clock()) > 0:
            wake.wait(max(left, _SHORTEST_WAIT))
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
