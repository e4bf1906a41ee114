"""Alembic migrations of the tables in `hivfit_store.tables`."""
