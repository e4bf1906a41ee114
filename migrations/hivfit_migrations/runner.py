"""Alembic without a configuration file, so that it runs from an installed package."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from hivfit_store.database import Database
from hivfit_store.errors import SetupError
from hivfit_store.tables import REVISION

_ADVISORY_LOCK = int.from_bytes(b"hivfit")


def configuration(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def revisions() -> list[str]:
    """Newest first."""
    scripts = ScriptDirectory.from_config(configuration())
    return [script.revision for script in scripts.walk_revisions()]


def migrate(database: Database) -> None:
    """Bring the schema up to date, in one transaction. Processes that do so at once take turns."""
    found = database.revision()
    if found is not None and found not in revisions():
        raise SetupError(
            "database_too_new",
            f"The database has schema {found}, made by a later version of hivfit. Upgrade hivfit.",
        )
    # With nothing to do, this must also pass on a database that is read-only.
    if found != REVISION:
        with database.reachable(), database.write_at_length() as connection:
            if not database.is_sqlite:
                connection.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
            command.upgrade(configuration(connection), "head")
    database.make_shrinkable()
