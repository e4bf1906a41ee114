"""Lists of models, of data sets and of jobs."""

from collections.abc import Collection, Iterable

from fastapi.exceptions import RequestValidationError

from hivfit.errors import suggest
from hivfit.schema import Schema
from hivfit_store.documents import Label


class Entry(Schema):
    """A model or a data set in a list."""

    id: str | None
    """Null for those that ship with hivfit, which go by name."""
    name: str
    description: str | None


class Listing(Schema):
    """Those that ship with hivfit, then the stored ones from oldest to newest."""

    items: list[Entry]


def listing(labels: Iterable[Label]) -> Listing:
    return Listing(items=[Entry(**vars(label)) for label in labels])


def check_kind(kind: str | None, kinds: Collection[str]) -> None:
    """Refuse a query's `kind` that no job can have."""
    if kind is not None and kind not in kinds:
        message = f"{kind[:200]!r} is no kind of job; {suggest(kind, kinds)}"
        raise RequestValidationError([{"type": "kind", "loc": ("query", "kind"), "msg": message}])
