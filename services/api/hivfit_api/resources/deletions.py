"""Deleting stored models and data sets, and old jobs in bulk."""

import re
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from pydantic import AfterValidator, BeforeValidator, WithJsonSchema

from hivfit.schema import Schema
from hivfit_api.context import Context
from hivfit_api.listing import check_kind
from hivfit_api.problems import documented
from hivfit_api.routing import strict_router
from hivfit_store.life_cycle import commands
from hivfit_store.tables import Status


def _written_as_a_date(given: Any) -> Any:
    """Pydantic would take 2026 or 30 for seconds since 1970."""
    if isinstance(given, str) and not re.match(r"\d{4}-\d\d-\d\d", given):
        raise ValueError("must be a date such as 2026-01-31, or a time such as 2026-01-31T12:00Z")
    return given


def _in_utc(time: datetime) -> datetime:
    try:
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except OverflowError:
        raise ValueError("is beyond the calendar") from None


_DateOrTime = Annotated[
    datetime,
    BeforeValidator(_written_as_a_date),
    AfterValidator(_in_utc),
    WithJsonSchema({"anyOf": [{"type": "string", "format": one} for one in ("date-time", "date")]}),
]


class OldJobs(Schema):
    ended_before: _DateOrTime
    """A date or a time, in UTC unless it names a zone. A date stands for its first moment."""
    kind: str | None = None
    status: Literal["succeeded", "failed", "cancelled"] | None = None


class DeletedJobs(Schema):
    """What one request removed."""

    deleted: int
    """Top-level jobs. Their subjobs went with them."""
    more: bool
    """True if some are left. Send the request again until it is false."""


def routers(kinds: Collection[str]) -> list[APIRouter]:
    jobs = strict_router("/v1/jobs", "jobs")
    models = strict_router("/v1/models", "models")
    datasets = strict_router("/v1/datasets", "datasets")
    no_content: dict[str, Any] = {
        "status_code": 204,
        "response_class": Response,
        "responses": documented(404, 409),
    }

    @jobs.delete("", summary="Delete jobs that ended before a date")
    def delete_jobs(query: Annotated[OldJobs, Query()], context: Context) -> DeletedJobs:
        """Removes up to 1,000 of your jobs, counting subjobs. Queued and running jobs stay.
        A query field that is not listed here is refused."""
        check_kind(query.kind, kinds)
        status = None if query.status is None else Status(query.status)
        removed = commands.remove_ended(
            context.store, context.owner, query.ended_before, query.kind, status
        )
        return DeletedJobs(deleted=len(removed.roots), more=not removed.is_all)

    @models.delete("/{name:reference}", summary="Delete a model, by name or id", **no_content)
    def delete_model(name: str, context: Context) -> None:
        """Its name is then free. Jobs that used it have their own copy, and are not changed."""
        context.store.models.remove(context.owner, name)

    @datasets.delete("/{name:reference}", summary="Delete a data set, by name or id", **no_content)
    def delete_dataset(name: str, context: Context) -> None:
        """Its name is then free. Jobs that used it have their own copy, and are not changed."""
        context.store.datasets.remove(context.owner, name)

    return [jobs, models, datasets]
