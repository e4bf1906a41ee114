"""A database made for one run, and what it holds afterwards."""

import secrets
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import psycopg
from sqlalchemy import func, make_url, select

from benchmarks.soak import postgresql
from hivfit_cli.stack.broker import private_folder
from hivfit_store import tables
from hivfit_store.database import Database

_COUNTED = (
    tables.jobs,
    tables.chunks,
    tables.shared_documents,
    tables.fits,
    tables.fit_parameters,
    tables.rankings,
    tables.relative_errors,
    tables.studies,
)


def is_local_postgresql(url: str) -> bool:
    # Options in the query could name another host.
    parts = make_url(url) if url.startswith("postgresql://") else None
    return parts is not None and parts.host in {"127.0.0.1", "localhost", "::1"} and not parts.query


@dataclass(frozen=True)
class Scratch:
    url: str
    server: str | None = None
    """The URL by which it was made, if it is on PostgreSQL."""
    name: str = ""
    has_server_to_itself: bool = False


@contextmanager
def _own_server(log: Path) -> Iterator[str]:
    programs = postgresql.find_programs() or sys.exit(f"{postgresql.NO_PROGRAMS}.")
    with ExitStack() as held:
        folder = private_folder()
        held.callback(shutil.rmtree, folder)
        command, url = postgresql.initialise(programs, folder)
        options = {"stderr": held.enter_context(log.open("ab")), **postgresql.unprivileged(folder)}
        server = held.enter_context(subprocess.Popen(command, start_new_session=True, **options))
        held.callback(server.send_signal, signal.SIGINT)
        give_up = time.monotonic() + 120
        while not postgresql.answers(url):
            if server.poll() is not None or time.monotonic() > give_up:
                sys.exit(f"PostgreSQL did not start; see {log}.")
            time.sleep(0.1)
        yield url


@contextmanager
def scratch_database(folder: Path, server: str | None, own_server: bool) -> Iterator[Scratch]:
    """An empty database: on a new PostgreSQL server, on `server`, or else a file in `folder`."""
    if own_server:
        with _own_server(folder / "postgresql.log") as url:
            yield Scratch(url, url, has_server_to_itself=True)
    elif server:
        name = f"hivfit_soak_{secrets.token_hex(6)}"
        with psycopg.connect(server, autocommit=True) as admin:
            admin.execute(f"CREATE DATABASE {name}")
            try:
                url = make_url(server).set(database=name).render_as_string(hide_password=False)
                yield Scratch(url, server, name)
            finally:
                admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
    else:
        yield Scratch(f"sqlite:///{folder / 'soak.db'}")


def row_counts(url: str) -> dict[str, int]:
    with closing(Database(url)) as database, database.read() as connection:
        return {
            table.name: connection.execute(select(func.count()).select_from(table)).scalar_one()
            for table in _COUNTED
        }
