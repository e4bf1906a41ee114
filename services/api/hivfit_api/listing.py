"""Lists of models and of data sets."""

from collections.abc import Iterable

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
