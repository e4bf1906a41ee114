"""A real worker that knows the toy analyses."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import psutil

from hivfit_store.settings import Settings
from hivfit_worker.logs import start_logging
from hivfit_worker.pool import run_pool
from tests.support.platforms import simulating
from tests.support.processes import eventually, is_alive
from tests.support.toys import TOYS

# Its imports take longer than most tests of it, so each is forked from a process that has them.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([__name__])


def toys(unless: Path | None = None):
    """Fails in the pool's processes for as long as that file exists."""
    if unless and unless.exists() and os.getpid() != os.getpgrp():
        raise RuntimeError("cannot load")
    return TOYS


def _work(settings: Settings, processes: int, log: Path, load) -> None:
    os.setsid()
    with log.open("a") as file, Path(os.devnull).open("w") as nowhere:
        os.dup2(file.fileno(), sys.stderr.fileno())
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
    start_logging(settings)
    run_pool(settings, load, processes)


def _let_the_tracker_tidy_up(pid: int) -> None:
    """billiard's removes the semaphores of a pool that spawns, once it is the last alive."""
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for tracker in (one for one in parent.children() if is_tracker(one)):
            parent.suspend()
            for other in [*set(parent.children()) - {tracker}, parent]:
                other.kill()
            eventually(lambda: not is_alive(tracker), "the tracker has ended")  # noqa: B023


def is_tracker(process: psutil.Process) -> bool:
    return "semaphore_tracker" in " ".join(process.cmdline())


@contextmanager
def toy_worker(
    settings: Settings, processes: int, log: Path, system: str | None = None, load=toys
) -> Iterator[multiprocessing.Process]:
    """It leads a group of its own, which ends with the block. It may simulate a `system`."""
    context = multiprocessing.get_context("spawn") if system else _CONTEXT
    process = context.Process(target=_work, args=(settings, processes, log, load))
    with patch.dict(os.environ, simulating(system) if system else {}):
        process.start()
    try:
        yield process
    finally:
        _let_the_tracker_tidy_up(process.pid)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.join()
        process.close()
