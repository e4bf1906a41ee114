"""Servers of the tests' own, which they may kill and start again."""

import os
import secrets
import shutil
import signal
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NoReturn

import psutil
import psycopg
import pytest
from sqlalchemy import make_url

from benchmarks.soak.postgresql import NO_PROGRAMS, answers, find_programs, initialise, unprivileged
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


def lacking(what: str) -> NoReturn:
    if os.environ.get("CI") == "true":
        pytest.fail(what)
    pytest.skip(what)


@contextmanager
def postgresql(log: Path) -> Iterator[tuple[Server, str]]:
    """A new server and its URL. It listens only on a socket in a private folder."""
    programs = find_programs() or lacking(NO_PROGRAMS)
    with ExitStack() as held:
        folder = private_folder()
        held.callback(shutil.rmtree, folder)
        command, url = initialise(programs, folder)
        server = Server(command, log, **unprivileged(folder))
        held.callback(server.stop)
        eventually(lambda: answers(url), "PostgreSQL answers")
        yield server, url


def as_admin(url: str, *statements: str) -> list[tuple]:
    """The last statement's rows. A read-only database does not hold this session back."""
    plain = url.replace("+psycopg", "")
    with psycopg.connect(plain, autocommit=True) as admin:
        admin.execute("SET default_transaction_read_only = off")
        for statement in statements:
            cursor = admin.execute(statement)
        return cursor.fetchall() if cursor.description else []


def new_database(server_url: str, options: str = "") -> str:
    name = f"test_{secrets.token_hex(4)}"
    as_admin(server_url, f"CREATE DATABASE {name} {options}")
    return server_url.replace("/postgres?", f"/{name}?")


@contextmanager
def pgbouncer(database_url: str, log: Path) -> Iterator[str]:
    """The URL of the same database, with two sessions that all clients' transactions share."""
    program = shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer")
    if program is None:
        lacking("PgBouncer is not installed")
    direct = make_url(database_url)
    with ExitStack() as held:
        folder = private_folder()
        held.callback(shutil.rmtree, folder)
        (folder / "pgbouncer.ini").write_text(
            "[databases]\n"
            f"pooled = host={direct.query['host']} dbname={direct.database} user=hivfit\n"
            "[pgbouncer]\n"
            f"unix_socket_dir = {folder}\n"
            "listen_port = 6432\n"
            "auth_type = any\n"
            "pool_mode = transaction\n"
            "default_pool_size = 2\n"
            "server_round_robin = 1\n"
        )
        server = Server([program, "pgbouncer.ini"], log, **unprivileged(folder))
        held.callback(server.stop)
        url = f"postgresql://hivfit@/pooled?host={folder}&port=6432"
        eventually(lambda: answers(url), "PgBouncer answers")
        yield url
