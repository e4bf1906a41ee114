"""A database's rows as JSON, which loads into SQLite and PostgreSQL alike."""

import base64
from datetime import UTC, datetime
from typing import Any

from alembic import command
from sqlalchemy import Connection, DateTime, LargeBinary, MetaData, Table, select

from hivfit_migrations.runner import configuration
from hivfit_store.database import Database

Rows = dict[str, list[dict[str, Any]]]

_WITHOUT_DATA = {"alembic_version", "hivfit_reserve"}


def _tables(connection: Connection) -> list[Table]:
    """As the database has them, not as today's code does. Referred-to tables come first."""
    found = MetaData()
    found.reflect(connection)
    return [table for table in found.sorted_tables if table.name not in _WITHOUT_DATA]


def _encoded(value: Any) -> Any:
    if isinstance(value, datetime):
        return (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)).isoformat()
    return base64.b64encode(value).decode() if isinstance(value, bytes) else value


def _decoded(value: Any, column_type: Any) -> Any:
    if value is not None and isinstance(column_type, DateTime):
        return datetime.fromisoformat(value)
    if value is not None and isinstance(column_type, LargeBinary):
        return base64.b64decode(value)
    return value


def dump(database: Database) -> Rows:
    """In order of primary key. Ids sort by age, so a job comes before its subjobs."""
    with database.read() as connection:
        return {
            table.name: [
                {name: _encoded(value) for name, value in row.items()}
                for row in connection.execute(select(table).order_by(*table.primary_key)).mappings()
            ]
            for table in _tables(connection)
        }


def restore(database: Database, revision: str, rows: Rows) -> None:
    """Make an empty database what it was at `revision`."""
    with database.write() as connection:
        command.upgrade(configuration(connection), revision)
        for table in _tables(connection):
            for row in rows[table.name]:
                values = {name: _decoded(value, table.c[name].type) for name, value in row.items()}
                connection.execute(table.insert(), values)
