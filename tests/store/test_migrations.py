from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from hivfit_migrations.runner import migrate, revisions
from hivfit_store.database import Database
from hivfit_store.errors import SetupError
from hivfit_store.tables import REVISION, metadata
from tests.support.manual import job, start
from tests.support.toys import squares


def test_the_migrations_build_exactly_the_tables(store):
    with store.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_the_store_asks_for_the_latest_revision():
    assert revisions()[0] == REVISION


def test_migrating_again_keeps_the_data(store):
    job_id = start(store, squares(1))
    migrate(store.database)
    assert job(store, job_id).status == "queued"


def test_an_unmigrated_database_names_the_remedy(unmigrated):
    with closing(Database(unmigrated.database_url)) as database:
        with pytest.raises(SetupError, match="hivfit migrate"):
            database.check()
        migrate(database)
        assert database.revision() == REVISION


def test_a_database_from_a_later_version_is_refused(store):
    with store.database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match="Upgrade hivfit"):
        migrate(store.database)
