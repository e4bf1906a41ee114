"""New jobs and chunks, made ready before the transaction that inserts them."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, insert

from hivfit.analysis import sharing
from hivfit.analysis.protocol import AnyAnalysis, Chunk, Part, Plan
from hivfit_store.columns import Clock
from hivfit_store.ids import new_id
from hivfit_store.jobs import shared_blocks, turns
from hivfit_store.jobs.lineage import Lineage
from hivfit_store.tables import Status, chunks, job_documents, jobs

_INSERT_JOB = insert(jobs)
_INSERT_DOCUMENTS = insert(job_documents)
_INSERT_HELD_BACK = insert(chunks).values(status=Status.QUEUED, attempt=0, losses=0)
_INSERT_OFFERED = _INSERT_HELD_BACK.values(published=Clock())


class Draft:
    """Rows for one tree of jobs."""

    def __init__(self, analyses: Mapping[str, AnyAnalysis], owner: str, version: str) -> None:
        self._analyses = analyses
        self._common = {
            "owner": owner,
            "version": version,
            "status": Status.QUEUED,
            "done": 0,
            "created_at": datetime.now(UTC),
        }
        self._jobs: list[dict[str, Any]] = []
        self._documents: list[dict[str, Any]] = []
        self._chunks: list[dict[str, Any]] = []
        self._writer = sharing.Writer()
        self._root_id = ""
        self._mark = 0.0

    def add_job(self, job: Lineage, kind: str, plan: Plan, position: int | None = None) -> None:
        """Add a job with its first parts, and theirs."""
        analysis = self._analyses[kind]
        parts = analysis.split(plan)
        row = {
            **self._common,
            "id": job.id,
            "kind": kind,
            "parent_id": job.parent.id if job.parent else None,
            "root_id": job.root_id,
            "lineage": str(job),
            "position": position,
            "pending": len(parts),
            "total": analysis.size(plan),
        }
        self._jobs.append(row)
        self.add_parts(job, parts, 0)
        request, stored = self._written(job, plan)
        row["size"] = request.size + stored.size
        self._documents.append({"job_id": job.id, "request": request.text, "plan": stored.text})

    def _written(self, job: Lineage, plan: Plan) -> tuple[sharing.Written, sharing.Written]:
        """The request and the plan, after those of any subjobs."""
        writer = self._writer
        if job.parent:
            return writer.write(plan.request), writer.write(plan)
        # Dashboards read a top-level job's request.
        request = sharing.whole(plan.request)
        if not self._documents:
            return request, writer.write_alone(plan)
        return request, writer.write_large(plan) if writer.blocks else sharing.whole(plan)

    def add_parts(self, job: Lineage, parts: Sequence[Part], first_position: int) -> None:
        if not parts:
            raise ValueError("an analysis asked for no parts, so its job would never end")
        self._root_id, self._mark = job.root_id, turns.mark(job)
        for position, part in enumerate(parts, first_position):
            if isinstance(part, Chunk):
                place = {"position": position, "start": part.start, "stop": part.stop}
                self._chunks.append({"id": new_id(), "job_id": job.id, **place})
            else:
                self.add_job(job.child(new_id()), part.kind, part.plan, position)

    def insert(self, connection: Connection, window: int = turns.WINDOW) -> list[str]:
        """Write the rows, and return the ids of the chunks to publish after the commit."""
        if self._jobs:
            connection.execute(_INSERT_JOB, self._jobs)
            connection.execute(_INSERT_DOCUMENTS, self._documents)
            shared_blocks.insert(connection, self._root_id, self._writer.blocks)
        offered = self._chunks[:window]
        held_back = [{**chunk, "published": self._mark} for chunk in self._chunks[window:]]
        if offered:
            connection.execute(_INSERT_OFFERED, offered)
        if held_back:
            connection.execute(_INSERT_HELD_BACK, held_back)
        return [chunk["id"] for chunk in offered]
