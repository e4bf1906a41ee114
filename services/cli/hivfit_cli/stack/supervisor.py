"""The process that keeps the stack's programs running, and sees that none outlives the command.

It leads a process group of its own, and reads a pipe from the command. However the command ends,
SIGKILL included, the system closes that pipe; the supervisor then stops the whole group.
"""

import json
import logging
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from hivfit_cli.stack.program import Program, Running
from hivfit_store.logs import configure_logging

logger = logging.getLogger("hivfit_cli.stack.supervisor")


def python_module(name: str, *arguments: object) -> list[str]:
    """The command that runs a module, unswayed by files in the current folder."""
    return [sys.executable, "-P", "-m", name, *map(str, arguments)]


@contextmanager
def kept(
    programs: Sequence[Program], environment: dict[str, str], scratch: Path
) -> Iterator[subprocess.Popen[bytes]]:
    """Run `programs`, of which the first is stopped last, and then remove `scratch`.

    The supervisor ends early if a program dies before `allow_restarts`, or keeps dying.
    """
    supervisor = subprocess.Popen(
        python_module(__name__, scratch, json.dumps([asdict(program) for program in programs])),
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=sys.stderr,
        env=environment,
        pass_fds=[number for program in programs for number in program.descriptors],
        start_new_session=True,
    )
    try:
        yield supervisor
    finally:
        with suppress(subprocess.TimeoutExpired):
            supervisor.communicate(timeout=2 + sum(program.grace_seconds for program in programs))
        # In case it was the supervisor that got killed, or that hangs.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(supervisor.pid, signal.SIGKILL)
        with suppress(subprocess.TimeoutExpired):
            supervisor.wait(5)


def allow_restarts(supervisor: subprocess.Popen[bytes]) -> None:
    """Say that the stack has worked once, so that starting a part again may help."""
    if supervisor.stdin:
        with suppress(BrokenPipeError):
            supervisor.stdin.write(b"!")


def _watch(running: Sequence[Running]) -> None:
    has_worked = False
    while True:
        if select.select([sys.stdin], [], [], 0.1)[0]:
            if not os.read(sys.stdin.fileno(), 1):
                return
            has_worked = True
        if not all(part.tend(may_restart=has_worked) for part in running):
            return


def _stop(running: Sequence[Running]) -> None:
    asked = time.monotonic()
    for part in running:
        part.process.terminate()
    for part in running:
        try:
            part.process.wait(max(0, asked + part.program.grace_seconds - time.monotonic()))
        except subprocess.TimeoutExpired:
            part.process.kill()
            part.process.wait()


def _keep(scratch: Path, programs: Sequence[Program]) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    configure_logging("WARNING", os.environ.get("HIVFIT_LOG_FORMAT") == "json")
    running: list[Running] = []
    try:
        # The API's socket stays open here, so clients wait out a restart and are not refused.
        running.extend(map(Running, programs))
        _watch(running)
    except OSError as error:
        logger.error("Cannot start the service: %s", error)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _stop(running[1:])
        _stop(running[:1])
        shutil.rmtree(scratch, ignore_errors=True)
        # Pool processes whose parent had to be killed, and the supervisor itself.
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    _keep(Path(sys.argv[1]), [Program(**fields) for fields in json.loads(sys.argv[2])])
