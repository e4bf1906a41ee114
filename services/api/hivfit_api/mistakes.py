"""Pydantic's validation errors, in the terms of the request as it was sent."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from hivfit.errors import HivfitError, InputError, suggest
from hivfit.schema import Schema
from hivfit.unions import TAGS

_MOST_LISTED = 20
_MOST_IN_DETAIL = 3
_PLAIN_WORDS = {
    "missing": "is required",
    "model_type": "must be an object",
    "model_attributes_type": "must be an object",
    "dict_type": "must be an object",
    "too_short": "has too few entries; give at least {min_length}",
    "too_long": "has too many entries; give at most {max_length}",
}

Schemas = Mapping[str, Sequence[Any]]
"""The types that each part of a request, such as `body`, is checked against."""


class Mistake(Schema):
    """One fault in a request."""

    loc: list[str | int]
    """`body`, `query`, `path` or `header`, then the keys and indices that lead to the value."""
    msg: str


def explain(problems: Sequence[Any], schemas: Schemas) -> list[Mistake]:
    # A misspelt field is also a missing one, and the spelling is the news.
    ordered = sorted(problems, key=lambda problem: problem["type"] != "extra_forbidden")
    return [_mistake(problem, schemas) for problem in ordered[:_MOST_LISTED]]


def explain_body(error: ValidationError, schema: type[BaseModel]) -> list[Mistake]:
    """For a body that was checked outside a route."""
    problems = [{**one, "loc": ("body", *one["loc"])} for one in error.errors(include_url=False)]
    return explain(problems, {"body": [schema]})


def mistakes_of(error: HivfitError) -> list[Mistake]:
    at_fault = bool(error.loc) or isinstance(error, InputError)
    return [Mistake(loc=["body", *error.loc], msg=error.detail)] if at_fault else []


def summarise(mistakes: Sequence[Mistake], count: int) -> str:
    sentences = [
        f"{'.'.join(map(str, mistake.loc[1:] or mistake.loc))}: {mistake.msg}"
        for mistake in mistakes[:_MOST_IN_DETAIL]
    ]
    if count > _MOST_IN_DETAIL:
        sentences.append(f"And {count - _MOST_IN_DETAIL:,} more.")
    return " ".join(sentences)


def _mistake(problem: Any, schemas: Schemas) -> Mistake:
    loc = [part for part in problem["loc"] if part not in TAGS and part != "[key]"]
    if problem["type"] == "extra_forbidden":
        known = [name for one in schemas.get(loc[0], ()) for name in _fields_at(one, loc[1:-1])]
        message = f"is not a known field; {suggest(str(loc[-1]), known)}"
    else:
        words = _in_words(problem)
        message = words if words.endswith((".", "?")) else f"{words}."
    return Mistake(loc=[_shortened(p) if isinstance(p, str) else p for p in loc], msg=message)


def _in_words(problem: Any) -> str:
    words: str = problem["msg"].removeprefix("Value error, ")
    if "UploadFile" in words:
        return "must be a file with a file name, as in curl -F file=@data.csv"
    if plain := _PLAIN_WORDS.get(problem["type"]):
        words = plain.format_map(problem.get("ctx", {}))
    if problem["type"] == "missing" or "input" not in problem:
        return words
    given = problem["input"]
    if given is None or isinstance(given, bool):
        return f"{words.rstrip('.')} (got {json.dumps(given)})"
    if isinstance(given, str | int | float):
        return f"{words.rstrip('.')} (got {_shortened(repr(given))})"
    return words


def _shortened(text: str) -> str:
    return text if len(text) <= 200 else f"{text[:200]}..."


def _fields_at(annotation: Any, loc: Sequence[str | int]) -> Iterator[str]:
    """The names of the fields that a value of this type may have at `loc`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
        if not loc:
            yield from fields
        elif loc[0] in fields:
            yield from _fields_at(fields[str(loc[0])].annotation, loc[1:])
    elif get_origin(annotation) in {list, dict}:
        if loc:
            yield from _fields_at(get_args(annotation)[-1], loc[1:])
    else:
        for member in get_args(annotation):
            yield from _fields_at(member, loc)
