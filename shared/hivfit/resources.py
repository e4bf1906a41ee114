"""JSON documents that ship inside the package."""

from importlib.resources import files
from typing import TypeVar

from hivfit.schema import Schema

DocumentT = TypeVar("DocumentT", bound=Schema)


def read_documents(package: str, schema: type[DocumentT]) -> dict[str, DocumentT]:
    """Every JSON file of `package`, by file name without its ending, in order."""
    paths = {
        path.name.removesuffix(".json"): path
        for path in files(package).iterdir()
        if path.name.endswith(".json")
    }
    return {name: schema.model_validate_json(paths[name].read_bytes()) for name in sorted(paths)}
