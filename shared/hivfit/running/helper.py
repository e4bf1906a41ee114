"""Another process that runs pickled calls: `python -m hivfit.running.helper`.

No pool from a library serves. `fork` is unsafe among threads, and `spawn` runs a user's script
again. loky's processes import files from the current folder, and it cannot kill them without
psutil or pgrep.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from hivfit.errors import HivfitError
from hivfit.running.machine import ONE_THREAD

Outcome = tuple[Any, Exception | None]
"""What a call returned, or what it raised."""


class Helper:
    """It ends when it is killed, when a call meets a fault, or when this process ends."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **ONE_THREAD, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            # Out of the reach of Ctrl-C, which is for this process to answer.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    @property
    def pid(self) -> int:
        return self._process.pid

    def run(self, call: Callable[[], Any]) -> Outcome:
        """Raises if the helper has ended."""
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._process.stdin.write(pickle.dumps(call))
        self._process.stdin.flush()
        outcome: Outcome = pickle.load(self._process.stdout)
        return outcome

    def interrupt(self) -> None:
        """From any thread. A `run` that is under way raises."""
        self._process.kill()

    def kill(self) -> None:
        """As `interrupt`, and waits until the process has gone."""
        self.interrupt()
        self._process.wait()

    def close(self) -> None:
        """From the thread that calls `run`."""
        self.kill()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()


def attempt(call: Callable[[], Any], expected: type[Exception]) -> Outcome:
    try:
        return call(), None
    except expected as error:
        return None, error


def _serve() -> None:
    calls: SimpleQueue[Callable[[], Any]] = SimpleQueue()
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, loading NumPy hangs while another thread reads standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    # What a library prints must not come between the answers.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(questions))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            answers.write(pickle.dumps(attempt(calls.get(), HivfitError)))
            answers.flush()
    finally:
        # In silence: the other side runs the call again, and reports the fault.
        os._exit(1)


if __name__ == "__main__":
    _serve()
