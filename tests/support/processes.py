"""Processes that tests start, and waiting for them."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import psutil

from hivfit_store.settings import Settings

T = TypeVar("T")

ROOT = Path(__file__).parents[2]
HIVFIT = [sys.executable, "-m", "hivfit_cli"]
PATIENCE = 300
"""Seconds after which a test gives up. Not a measure of speed: a first run compiles the engine."""


def eventually(probe: Callable[[], T], what: str, patience: float = 120) -> T:
    """The first true value of `probe`."""
    deadline, pause = time.monotonic() + patience, 0.02
    while not (found := probe()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(pause)
        pause = min(1.5 * pause, 0.2)
    return found


def is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def environment(settings: Settings) -> dict[str, str]:
    given = settings.model_dump(exclude_defaults=True)
    return {**os.environ, **{f"HIVFIT_{name.upper()}": str(value) for name, value in given.items()}}


@contextmanager
def started(command: Sequence[str], **options) -> Iterator[subprocess.Popen[str]]:
    """A process in a group of its own, which ends with the block."""
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **{"cwd": ROOT, **options},
    ) as process:
        try:
            yield process
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(15)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
