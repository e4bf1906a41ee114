"""Alembic runs this file, on the connection that `runner.configuration` gives it."""

from alembic import context

from hivfit_store.tables import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata)
with context.begin_transaction():
    context.run_migrations()
