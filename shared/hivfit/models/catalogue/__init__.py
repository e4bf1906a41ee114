"""Published models, as documents in the same language that users write."""

from collections.abc import Mapping
from functools import cache

from hivfit.models.document import ModelDocument
from hivfit.resources import read_documents


@cache
def catalogue() -> Mapping[str, ModelDocument]:
    return read_documents(__name__, ModelDocument)
