"""A real worker that knows the toy analyses."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hivfit_store.logs import configure_logging
from hivfit_store.settings import Settings
from hivfit_worker.pool import run_pool
from tests.support.toys import TOYS

# Its imports take longer than most tests of it, so each is forked from a process that has them.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([__name__])


def _work(settings: Settings, processes: int, log: Path) -> None:
    os.setsid()
    with log.open("a") as file, Path(os.devnull).open("w") as nowhere:
        os.dup2(file.fileno(), sys.stderr.fileno())
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
    configure_logging("INFO", json_lines=True)
    run_pool(settings, TOYS, processes)


@contextmanager
def toy_worker(settings: Settings, processes: int, log: Path) -> Iterator[multiprocessing.Process]:
    """It leads a group of its own, which ends with the block."""
    process = _CONTEXT.Process(target=_work, args=(settings, processes, log))
    process.start()
    try:
        yield process
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.join()
        process.close()
