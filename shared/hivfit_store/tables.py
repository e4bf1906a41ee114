"""The schema. A change here needs a migration, and `REVISION` set to it."""

from enum import StrEnum

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    UniqueConstraint,
    text,
)

from hivfit_store.columns import Moment

REVISION = "0002"


class Status(StrEnum):
    """Where a job is in its life. The last three are final."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


ACTIVE = (Status.QUEUED, Status.RUNNING)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)
Id = String(32)


def _size() -> Column[int]:
    return Column("size", BigInteger, nullable=False, server_default="0")


def _of_ended_roots(*columns: str) -> Index:
    ended = text("id = root_id AND ended_at IS NOT NULL")
    return Index(None, *columns, sqlite_where=ended, postgresql_where=ended)


def _documents(name: str) -> Table:
    return Table(
        name,
        metadata,
        Column("id", Id, primary_key=True),
        Column("owner", Text, nullable=False),
        Column("name", Text, nullable=False),
        Column("description", Text),
        Column("created_at", Moment, nullable=False),
        # Bytes of the document.
        _size(),
        Column("document", Text, nullable=False),
        UniqueConstraint("owner", "name"),
    )


def _job_key() -> Column[str]:
    return Column("job_id", Id, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


models = _documents("models")
datasets = _documents("datasets")

# A revoked key keeps its row: the service is open only while this table is empty.
api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Id, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("digest", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("revoked_at", Moment),
    UniqueConstraint("digest"),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    # The id or name of what the request made. No foreign key: a repeat must not undo a deletion.
    Column("resource", Text, nullable=False),
    # By `Clock`.
    Column("expires", Double, nullable=False),
    Index(None, "expires"),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Id, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("parent_id", Id, ForeignKey("jobs.id", ondelete="CASCADE")),
    Column("root_id", Id, nullable=False),
    # The ids from the root down to this job, joined by slashes.
    Column("lineage", Text, nullable=False),
    # This job's place among its parent's parts.
    Column("position", Integer),
    # How many of its own parts have not ended.
    Column("pending", Integer, nullable=False),
    Column("done", BigInteger, nullable=False),
    Column("total", BigInteger, nullable=False),
    Column("error_code", Text),
    Column("error_detail", Text),
    Column("version", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("started_at", Moment),
    Column("ended_at", Moment),
    # By `Clock`; set only while a top-level job runs.
    Column("deadline", Double),
    # Bytes of its request, plan and result as they are read back, with what they share in full.
    _size(),
    Index(None, "owner", "id"),
    Index(None, "owner", "status"),
    Index(None, "parent_id"),
    Index(None, "root_id"),
    Index(None, "deadline"),
    _of_ended_roots("ended_at"),
    _of_ended_roots("owner", "ended_at"),
)

# Apart from `jobs`, because SQLite rewrites a whole row to change one counter in it.
job_documents = Table(
    "job_documents",
    metadata,
    _job_key(),
    Column("request", Text, nullable=False),
    Column("plan", Text, nullable=False),
    Column("result", Text),
)

# Large values that the documents of one tree of jobs refer to; see `jobs.shared_blocks`.
shared_documents = Table(
    "shared_documents",
    metadata,
    Column("root_id", Id, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("digest", Text, primary_key=True),
    Column("document", Text, nullable=False),
)

# Work for one worker. A row lives only as long as its job is active.
chunks = Table(
    "chunks",
    metadata,
    Column("id", Id, primary_key=True),
    Column("job_id", Id, ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False),
    # These three are null for the step that combines a job's outputs.
    Column("position", Integer),
    Column("start", BigInteger),
    Column("stop", BigInteger),
    Column("status", Text, nullable=False),
    Column("attempt", Integer, nullable=False),
    # Attempts that ended with the worker's death.
    Column("losses", Integer, nullable=False),
    Column("published", Double, nullable=False),
    Column("lease_ends", Double),
    Column("output", LargeBinary),
    Index(None, "job_id"),
    Index(None, "status", "published"),
)

fits = Table(
    "fits",
    metadata,
    _job_key(),
    Column("model", Text),
    Column("sse", Double),
    Column("n", Integer, nullable=False),
    Column("k", Integer, nullable=False),
    Column("aic", Double),
    Column("aicc", Double),
    Column("bic", Double),
    Column("r0", Double),
)

fit_parameters = Table(
    "fit_parameters",
    metadata,
    _job_key(),
    Column("name", Text, primary_key=True),
    Column("value", Double),
    Column("estimated", Boolean, nullable=False),
    Column("se", Double),
    Column("interval_low", Double),
    Column("interval_high", Double),
    Column("at_bound", Boolean, nullable=False),
)

rankings = Table(
    "rankings",
    metadata,
    _job_key(),
    Column("rank", Integer, primary_key=True),
    Column("model", Text),
    Column("fit_id", Id),
    Column("sse", Double),
    Column("n", Integer),
    Column("k", Integer),
    Column("aic", Double),
    Column("aicc", Double),
    Column("bic", Double),
    Column("delta", Double),
    Column("weight", Double),
    Column("error_code", Text),
)

relative_errors = Table(
    "relative_errors",
    metadata,
    _job_key(),
    Column("position", Integer, primary_key=True),
    Column("parameter", Text, primary_key=True),
    # No foreign key: these figures outlive a fit that is deleted.
    Column("fit_id", Id),
    Column("noise_level", Double, nullable=False),
    Column("replicates", Integer, nullable=False),
    Column("failed", Integer, nullable=False),
    Column("are", Double),
    Column("identifiable", Boolean),
)

studies = Table(
    "studies",
    metadata,
    _job_key(),
    Column("selection_id", Id),
    Column("fit_id", Id),
    Column("monte_carlo_id", Id),
)
