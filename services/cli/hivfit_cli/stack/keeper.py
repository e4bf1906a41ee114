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


@dataclass(frozen=True)
class Program:
    name: str
    command: Sequence[str]
    descriptors: Sequence[int] = ()
    """Open files that the program inherits."""
    grace_seconds: float = 4
    """How long it may take to stop before it is killed."""


Running = list[tuple[Program, subprocess.Popen[bytes]]]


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


def _watch(running: Running) -> None:
    while not select.select([sys.stdin], [], [], 0.2)[0]:
        for program, process in running:
            if process.poll() is not None:
                status = process.returncode
                print(f"hivfit: the {program.name} ended with status {status}.", flush=True)
                return


def _stop(running: Running) -> None:
    asked = time.monotonic()
    for _, process in running:
        process.terminate()
    for program, process in running:
        try:
            process.wait(max(0, asked + program.grace_seconds - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _keep(scratch: Path, programs: Sequence[Program]) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    running: Running = []
    try:
        for program in programs:
            # Logs go to standard error. Standard output has only Celery's farewell.
            process = subprocess.Popen(
                program.command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=program.descriptors,
            )
            running.append((program, process))
            for number in program.descriptors:
                os.close(number)
        _watch(running)
    except OSError as error:
        print(f"hivfit: cannot start the service: {error}", flush=True)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _stop(running[1:])
        _stop(running[:1])
        shutil.rmtree(scratch, ignore_errors=True)
        # Pool processes whose parent had to be killed, and the keeper itself.
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    _keep(Path(sys.argv[1]), [Program(**fields) for fields in json.loads(sys.argv[2])])
