"""Data sets that ship with hivfit. Each names its source and terms."""

from collections.abc import Mapping
from functools import cache

from hivfit.data.dataset import Dataset
from hivfit.resources import read_documents


@cache
def bundled_datasets() -> Mapping[str, Dataset]:
    return read_documents(__name__, Dataset)
