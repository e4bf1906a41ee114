"""Documents, keys, jobs, chunks and the rows of results."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.String(32)
MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create_documents("models")
    _create_documents("datasets")
    _create_keys()
    _create_jobs()
    _create_results()


def _job_key() -> sa.Column[str]:
    return sa.Column("job_id", ID, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


def _numbers(*names: str) -> list[sa.Column[float]]:
    return [sa.Column(name, sa.Double) for name in names]


def _create_documents(name: str) -> None:
    op.create_table(
        name,
        sa.Column("id", ID, primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("description", sa.Text),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sa.UniqueConstraint("owner", "name"),
    )


def _create_keys() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", ID, primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("revoked_at", MOMENT),
        sa.UniqueConstraint("digest"),
    )
    op.create_table(
        "idempotency_keys",
        sa.Column("owner", sa.Text, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("resource", sa.Text, nullable=False),
        sa.Column("expires", sa.Double, nullable=False),
    )
    op.create_index("ix_idempotency_keys_owner_expires", "idempotency_keys", ["owner", "expires"])


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", ID, primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("parent_id", ID, sa.ForeignKey("jobs.id", ondelete="CASCADE")),
        sa.Column("root_id", ID, nullable=False),
        sa.Column("lineage", sa.Text, nullable=False),
        sa.Column("position", sa.Integer),
        sa.Column("pending", sa.Integer, nullable=False),
        sa.Column("done", sa.BigInteger, nullable=False),
        sa.Column("total", sa.BigInteger, nullable=False),
        sa.Column("error_code", sa.Text),
        sa.Column("error_detail", sa.Text),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("started_at", MOMENT),
        sa.Column("ended_at", MOMENT),
        sa.Column("deadline", sa.Double),
    )
    op.create_index("ix_jobs_owner_id", "jobs", ["owner", "id"])
    op.create_index("ix_jobs_owner_status", "jobs", ["owner", "status"])
    op.create_index("ix_jobs_parent_id", "jobs", ["parent_id"])
    op.create_index("ix_jobs_root_id", "jobs", ["root_id"])
    op.create_index("ix_jobs_deadline", "jobs", ["deadline"])
    op.create_table(
        "job_documents",
        _job_key(),
        sa.Column("request", sa.Text, nullable=False),
        sa.Column("plan", sa.Text, nullable=False),
        sa.Column("result", sa.Text),
    )
    op.create_table(
        "chunks",
        sa.Column("id", ID, primary_key=True),
        sa.Column("job_id", ID, sa.ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False),
        sa.Column("position", sa.Integer),
        sa.Column("start", sa.BigInteger),
        sa.Column("stop", sa.BigInteger),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("attempt", sa.Integer, nullable=False),
        sa.Column("losses", sa.Integer, nullable=False),
        sa.Column("published", sa.Double, nullable=False),
        sa.Column("lease_ends", sa.Double),
        sa.Column("output", sa.LargeBinary),
    )
    op.create_index("ix_chunks_job_id", "chunks", ["job_id"])
    op.create_index("ix_chunks_status_published", "chunks", ["status", "published"])


def _create_results() -> None:
    op.create_table(
        "fits",
        _job_key(),
        sa.Column("model", sa.Text),
        sa.Column("sse", sa.Double),
        sa.Column("n", sa.Integer, nullable=False),
        sa.Column("k", sa.Integer, nullable=False),
        *_numbers("aic", "aicc", "bic", "r0"),
    )
    op.create_table(
        "fit_parameters",
        _job_key(),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("value", sa.Double),
        sa.Column("estimated", sa.Boolean, nullable=False),
        *_numbers("se", "interval_low", "interval_high"),
        sa.Column("at_bound", sa.Boolean, nullable=False),
    )
    op.create_table(
        "rankings",
        _job_key(),
        sa.Column("rank", sa.Integer, primary_key=True),
        sa.Column("model", sa.Text),
        sa.Column("fit_id", ID),
        sa.Column("sse", sa.Double),
        sa.Column("n", sa.Integer),
        sa.Column("k", sa.Integer),
        *_numbers("aic", "aicc", "bic", "delta", "weight"),
        sa.Column("error_code", sa.Text),
    )
    op.create_table(
        "relative_errors",
        _job_key(),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("parameter", sa.Text, primary_key=True),
        sa.Column("fit_id", ID),
        sa.Column("noise_level", sa.Double, nullable=False),
        sa.Column("replicates", sa.Integer, nullable=False),
        sa.Column("failed", sa.Integer, nullable=False),
        sa.Column("are", sa.Double),
        sa.Column("identifiable", sa.Boolean),
    )
    op.create_table(
        "studies",
        _job_key(),
        sa.Column("selection_id", ID),
        sa.Column("fit_id", ID),
        sa.Column("monte_carlo_id", ID),
    )
