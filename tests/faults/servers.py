"""Servers of the tests' own, which they may kill and start again."""

import os
import pwd
import shutil
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import pytest

from hivfit_cli.stack.broker import private_folder
from tests.support.processes import eventually, is_alive, started


class Server:
    def __init__(self, command: Sequence[str], log: Path, **options) -> None:
        self._command, self._log, self._options = command, log, options
        self._held = ExitStack()
        self.start()

    def start(self) -> None:
        self.stop()
        with self._log.open("a") as log:
            starting = started(self._command, stderr=log, **self._options)
            self.process = self._held.enter_context(starting)

    def stop(self) -> None:
        self._held.close()

    def family(self) -> list[psutil.Process]:
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    @contextmanager
    def frozen(self) -> Iterator[None]:
        suspend(psutil.Process(self.process.pid))
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)


def suspend(process: psutil.Process) -> None:
    """A signal takes effect only once its process gets a turn."""
    process.suspend()
    eventually(lambda: process.status() == psutil.STATUS_STOPPED, "the process stands still")


def kill(*servers: Server) -> None:
    """SIGKILL for every process of these servers, with no time for one to notice another's end."""
    for server in servers:
        suspend(psutil.Process(server.process.pid))
    doomed = [process for server in servers for process in server.family()]
    for process in doomed:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    for server in servers:
        server.process.wait()
    eventually(lambda: not any(map(is_alive, doomed)), "the killed processes are gone")


def _postgresql_programs() -> Path:
    folders = [Path(found).resolve().parent for found in [shutil.which("initdb")] if found]
    if pg_config := shutil.which("pg_config"):
        folders.append(Path(subprocess.check_output([pg_config, "--bindir"], text=True).strip()))
    for folder in folders:
        if (folder / "initdb").exists() and (folder / "postgres").exists():
            return folder
    lack = "PostgreSQL's initdb is neither on PATH nor in `pg_config --bindir`"
    if os.environ.get("CI") == "true":
        pytest.fail(lack)
    pytest.skip(lack)


def answers(url: str) -> bool:
    with suppress(psycopg.OperationalError), psycopg.connect(url):
        return True
    return False


@contextmanager
def postgresql(log: Path) -> Iterator[tuple[Server, str]]:
    """A new server and its URL. It listens only on a socket in a private folder."""
    programs = _postgresql_programs()
    with ExitStack() as held:
        folder = private_folder()
        held.callback(shutil.rmtree, folder)
        options = {"cwd": folder}
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
            options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        data = ["-D", str(folder / "data")]
        choices = ["--username=hivfit", "--auth=trust", "--no-sync", "--no-locale", "-EUTF8"]
        initdb = [programs / "initdb", *data, *choices]
        subprocess.run(initdb, check=True, stdout=subprocess.DEVNULL, **options)
        listen = ["-h", "", "-k", str(folder), "-p", "5432"]
        # Killing a process loses nothing that it has written, so the disk need not be waited for.
        server = Server([programs / "postgres", *data, *listen, "-F"], log, **options)
        held.callback(server.stop)
        url = f"postgresql://hivfit@/postgres?host={folder}&port=5432"
        eventually(lambda: answers(url), "PostgreSQL answers")
        yield server, url
