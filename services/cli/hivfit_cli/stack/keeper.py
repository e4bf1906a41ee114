"""The process that starts the stack's programs and sees that none of them outlives the command.

It leads a process group of its own, and reads a pipe from the command. However the command ends,
SIGKILL included, the system closes that pipe; the keeper then stops the whole group.
"""

import json
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

_STOP_SECONDS = 4


@dataclass(frozen=True)
class Program:
    name: str
    command: Sequence[str]
    descriptors: Sequence[int] = ()
    """Open files that the program inherits."""


def python_module(name: str, *arguments: object) -> list[str]:
    """The command that runs a module, unswayed by files in the current folder."""
    return [sys.executable, "-P", "-m", name, *map(str, arguments)]


@contextmanager
def kept(
    programs: Sequence[Program], environment: dict[str, str], scratch: Path
) -> Iterator[subprocess.Popen[bytes]]:
    """Run `programs`, of which the first is stopped last, and then remove `scratch`.

    Yields the keeper, which ends early if one of the programs does.
    """
    keeper = subprocess.Popen(
        python_module(__name__, scratch, json.dumps([asdict(program) for program in programs])),
        stdin=subprocess.PIPE,
        stdout=sys.stderr,
        env=environment,
        pass_fds=[number for program in programs for number in program.descriptors],
        start_new_session=True,
    )
    try:
        yield keeper
    finally:
        keeper.communicate()
        # In case it was the keeper that got killed.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(keeper.pid, signal.SIGKILL)


def _watch(running: dict[str, subprocess.Popen[bytes]]) -> None:
    while not select.select([sys.stdin], [], [], 0.2)[0]:
        for name, process in running.items():
            if process.poll() is not None:
                print(f"hivfit: the {name} ended with status {process.returncode}.", flush=True)
                return


def _stop(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    deadline = time.monotonic() + _STOP_SECONDS
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _keep(scratch: Path, programs: Sequence[Program]) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    running: dict[str, subprocess.Popen[bytes]] = {}
    try:
        for program in programs:
            # Logs go to standard error. Standard output has only Celery's farewell.
            running[program.name] = subprocess.Popen(
                program.command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=program.descriptors,
            )
        _watch(running)
    except OSError as error:
        print(f"hivfit: cannot start the service: {error}", flush=True)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        processes = list(running.values())
        _stop(processes[1:])
        _stop(processes[:1])
        shutil.rmtree(scratch, ignore_errors=True)
        # Pool processes whose parent had to be killed, and the keeper itself.
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    _keep(Path(sys.argv[1]), [Program(**fields) for fields in json.loads(sys.argv[2])])
