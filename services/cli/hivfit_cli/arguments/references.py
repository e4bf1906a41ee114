"""What a word given as a model or as data stands for: a file, or else a name or an id."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from hivfit_cli.arguments.documents import DOCUMENT_SUFFIXES, read_bytes, read_document

_FILE_SUFFIXES = {
    *DOCUMENT_SUFFIXES,
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".xlsx",
    ".xls",
    ".xlsm",
    ".ods",
}


class Spreadsheet(NamedTuple):
    """A file for the service to read."""

    name: str
    content: bytes


def _is_file(word: str) -> bool:
    """A word that looks like a path counts even if nothing is there, so that this is reported."""
    return (
        Path(word).suffix.lower() in _FILE_SUFFIXES
        or word.startswith(("/", "./", "../"))
        or os.path.isfile(word)  # noqa: PTH113 (Path.is_file raises on a very long name)
    )


def _document(file: Path) -> dict[str, Any]:
    """Named after its file unless it has a name."""
    return {"name": file.stem, **read_document(file)}


def model(word: str) -> str | dict[str, Any]:
    return _document(Path(word)) if _is_file(word) else word


def spreadsheet(word: str) -> Spreadsheet:
    """A name that is not valid text could not be sent."""
    file = Path(word)
    return Spreadsheet(file.name.encode(errors="replace").decode(), read_bytes(file))


def data_file(word: str) -> Spreadsheet | dict[str, Any]:
    file = Path(word)
    return _document(file) if file.suffix.lower() in DOCUMENT_SUFFIXES else spreadsheet(word)


def data(word: str) -> str | Spreadsheet | dict[str, Any]:
    return data_file(word) if _is_file(word) else word


def models(word: str) -> list[str | dict[str, Any]]:
    parts = [word] if os.path.isfile(word) else word.split(",")  # noqa: PTH113
    return [model(part.strip()) for part in parts]


def request(word: str) -> dict[str, Any]:
    """A request, or the request of a saved job."""
    found = read_document(Path(word))
    inner = found.get("request")
    return inner if isinstance(inner, dict) and "kind" in found else found
