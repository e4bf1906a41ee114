"""Tasks that this process runs itself, with the help of others once they prove to be many."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, Self

from hivfit.running.helper import Helper, Outcome, attempt

# A process takes about this long to start, so a shorter job is quicker without.
_ALONE_SECONDS = 1.0


class Stopped(BaseException):
    """The pool was closed by another thread. It is no failure that a job could absorb."""


@dataclass(eq=False)
class Task:
    call: Callable[[], Any]
    """It is pickled if another process takes it."""
    outcome: Outcome | None = None


class Pool:
    """`workers` counts this process, whose share is done in the thread that calls `result`."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._changed = threading.Condition()
        self._waiting: deque[Task] = deque()
        self._helpers: list[Helper] = []
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        if self._workers > 1:
            threading.Thread(target=self._recruit, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closed.set()
            self._changed.notify_all()
        for helper in self._helpers:
            helper.kill()

    def add(self, tasks: Sequence[Task]) -> None:
        """They go before all that wait, since the caller needs them first."""
        with self._changed:
            self._waiting.extendleft(reversed(tasks))
            self._changed.notify_all()

    def drop(self, tasks: Sequence[Task]) -> None:
        unwanted = set(tasks)
        with self._changed:
            self._waiting = deque(task for task in self._waiting if task not in unwanted)

    def result(self, task: Task) -> Any:
        """What the task returns or raises. While another process has it, run the next one."""
        while other := self._take(until=task):
            other.outcome = attempt(other.call, Exception)
        if task.outcome is None:
            raise Stopped
        value, error = task.outcome
        if error:
            raise error
        return value

    def _take(self, until: Task | None = None) -> Task | None:
        """The next task, once there is one. None if `until` ends first, or the pool closes."""
        with self._changed:
            while not self._closed.is_set() and not (until and until.outcome):
                if self._waiting:
                    return self._waiting.popleft()
                self._changed.wait()
        return None

    def _recruit(self) -> None:
        helpers = 0
        while helpers < self._workers - 1 and not self._closed.wait(_ALONE_SECONDS):
            for _ in range(min(self._workers - 1 - helpers, len(self._waiting))):
                threading.Thread(target=self._help, daemon=True).start()
                helpers += 1

    def _help(self) -> None:
        """Feed one other process. If it cannot start or dies, the rest do its work."""
        task = None
        with suppress(Exception), closing(Helper()) as helper:
            with self._changed:
                if self._closed.is_set():
                    return
                self._helpers.append(helper)
                sample = [task.call for task in islice(self._waiting, 1)]
            # Unpickling a task imports its modules, and no real task has to wait for that.
            helper.run(partial(bool, sample))
            while task := self._take():
                outcome = helper.run(task.call)
                with self._changed:
                    task.outcome = outcome
                    self._changed.notify_all()
        if task:
            self.add([task])
