"""A database made for one run, and what it holds afterwards."""

import secrets
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg
from sqlalchemy import func, make_url, select

from hivfit_store import tables
from hivfit_store.database import Database

_COUNTED = (
    tables.jobs,
    tables.chunks,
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


@contextmanager
def scratch_database(folder: Path, server: str | None) -> Iterator[str]:
    """The URL of an empty database: on the PostgreSQL `server`, or else a file in `folder`."""
    if server is None:
        yield f"sqlite:///{folder / 'soak.db'}"
        return
    name = f"hivfit_soak_{secrets.token_hex(6)}"
    with psycopg.connect(server, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield make_url(server).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def row_counts(url: str) -> dict[str, int]:
    with closing(Database(url)) as database, database.read() as connection:
        return {
            table.name: connection.execute(select(func.count()).select_from(table)).scalar_one()
            for table in _COUNTED
        }
