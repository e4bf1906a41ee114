"""Values in a path, a query or a form that would otherwise be dropped without a word."""

from collections.abc import Iterable, Sequence
from typing import Any, NoReturn, get_origin

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.datastructures import ImmutableMultiDict


def refuse_nul(request: Request) -> None:
    for part, values in (("path", request.path_params), ("query", request.query_params)):
        for name, value in values.items():
            if "\x00" in value:
                _refuse(part, name, "holds U+0000; remove it")


def refuse_repeats(part: str, given: ImmutableMultiDict[str, Any], schemas: Sequence[Any]) -> None:
    """Of two values for a field that takes one, the last would win."""
    for schema in schemas:
        for name, field in schema.model_fields.items():
            if get_origin(field.annotation) is not list and (count := len(given.getlist(name))) > 1:
                _refuse(part, name, f"is given {count} times, and takes one value")


def refuse_options_in_query(query: Iterable[str], form: type[BaseModel]) -> None:
    """The file would be read as if they had not been given."""
    for name in query:
        if name in form.model_fields:
            _refuse("query", name, "is a field of the form; send it there, beside the file")


def _refuse(part: str, name: str, message: str) -> NoReturn:
    raise RequestValidationError([{"type": "parameter", "loc": (part, name), "msg": message}])
