"""Sizes of documents, data that a tree of jobs shares, and indexes for removing what is old.

`jobs` is altered in place. On SQLite a rebuild would drop it, and every row that refers to it.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

ID = sa.String(32)


def upgrade() -> None:
    _add_sizes()
    op.create_table(
        "shared_documents",
        sa.Column("root_id", ID, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("document", sa.Text, nullable=False),
    )
    ended = sa.text("id = root_id AND ended_at IS NOT NULL")
    for columns in (["ended_at"], ["owner", "ended_at"]):
        name = "_".join(["ix_jobs", *columns])
        op.create_index(name, "jobs", columns, sqlite_where=ended, postgresql_where=ended)
    op.drop_index("ix_idempotency_keys_owner_expires", "idempotency_keys")
    op.create_index("ix_idempotency_keys_expires", "idempotency_keys", ["expires"])


def _size() -> sa.Column[int]:
    return sa.Column("size", sa.BigInteger, nullable=False, server_default="0")


def _add_sizes() -> None:
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    length = "length(CAST({} AS BLOB))" if is_sqlite else "CAST(octet_length({}) AS BIGINT)"
    for name in ("models", "datasets"):
        if is_sqlite:
            # To reach a column after the document, SQLite would read all of the document's pages.
            with op.batch_alter_table(name, recreate="always") as table:
                table.add_column(_size(), insert_before="document")
        else:
            op.add_column(name, _size())
        op.execute(f"UPDATE {name} SET size = {length.format('document')}")
    op.add_column("jobs", _size())
    total = " + ".join(map(length.format, ("request", "plan", "coalesce(result, '')")))
    op.execute(f"UPDATE jobs SET size = (SELECT {total} FROM job_documents WHERE job_id = jobs.id)")
