"""A job's place in its tree."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, and_, select

from hivfit_store.errors import NotFoundError
from hivfit_store.lanes import lane_of
from hivfit_store.tables import jobs


def unknown_job(job_id: str) -> NotFoundError:
    return NotFoundError(
        "unknown_job",
        f"There is no job {job_id[:200]!r}. It may have been deleted; GET /v1/jobs lists the rest.",
    )


@dataclass(frozen=True)
class Lineage:
    """The ids from a top-level job down to one job."""

    ids: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Lineage":
        return cls(tuple(text.split("/")))

    def __str__(self) -> str:
        return "/".join(self.ids)

    @property
    def id(self) -> str:
        return self.ids[-1]

    @property
    def root_id(self) -> str:
        return self.ids[0]

    @property
    def lane(self) -> int:
        return lane_of(self.root_id)

    @property
    def parent(self) -> "Lineage | None":
        return Lineage(self.ids[:-1]) if len(self.ids) > 1 else None

    def child(self, job_id: str) -> "Lineage":
        return Lineage((*self.ids, job_id))

    def descendants(self) -> ColumnElement[bool]:
        return and_(jobs.c.root_id == self.root_id, jobs.c.lineage.like(f"{self}/%"))

    def lock(self, connection: Connection) -> None:
        """Take the tree's one lock, as every change to the tree does first.

        With one lock there is no deadlock, and of two parts that end together one is the last.
        A write transaction on SQLite already excludes all others.
        """
        if connection.dialect.name != "sqlite":
            root = select(jobs.c.id).where(jobs.c.id == self.root_id)
            connection.execute(root.with_for_update(key_share=True))
