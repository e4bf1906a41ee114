"""Pydantic's validation errors, in the terms of the request as it was sent."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args, get_origin

from fastapi.routing import APIRoute
from pydantic import BaseModel

from hivfit.errors import suggest
from hivfit.schema import Schema
from hivfit.unions import TAGS

_MOST_LISTED = 20
_MOST_IN_DETAIL = 3
_PLAIN_WORDS = {
    "missing": "is required",
    "model_type": "must be an object",
    "model_attributes_type": "must be an object",
    "dict_type": "must be an object",
}


class Mistake(Schema):
    """One fault in a request."""

    loc: list[str | int]
    """`body`, `query`, `path` or `header`, then the keys and indices that lead to the value."""
    msg: str


def explain(problems: Sequence[Any], route: APIRoute) -> list[Mistake]:
    # A misspelt field is also a missing one, and the spelling is the news.
    ordered = sorted(problems, key=lambda problem: problem["type"] != "extra_forbidden")
    return [_mistake(problem, route) for problem in ordered[:_MOST_LISTED]]


def summarise(mistakes: Sequence[Mistake], count: int) -> str:
    sentences = [
        f"{'.'.join(map(str, mistake.loc[1:] or mistake.loc))}: {mistake.msg}"
        for mistake in mistakes[:_MOST_IN_DETAIL]
    ]
    if count > _MOST_IN_DETAIL:
        sentences.append(f"And {count - _MOST_IN_DETAIL:,} more.")
    return " ".join(sentences)


def _mistake(problem: Any, route: APIRoute) -> Mistake:
    loc = [part for part in problem["loc"] if part not in TAGS and part != "[key]"]
    if problem["type"] == "extra_forbidden":
        message = f"is not a known field; {suggest(str(loc[-1]), _known_fields(route, loc[:-1]))}"
    else:
        words = _PLAIN_WORDS.get(problem["type"], problem["msg"].removeprefix("Value error, "))
        given = problem.get("input")
        if isinstance(given, str | int | float) and problem["type"] != "missing":
            words = f"{words.rstrip('.')} (got {_shortened(repr(given))})"
        message = words if words.endswith((".", "?")) else f"{words}."
    return Mistake(loc=[_shortened(p) if isinstance(p, str) else p for p in loc], msg=message)


def _shortened(text: str) -> str:
    return text if len(text) <= 200 else f"{text[:200]}..."


def _known_fields(route: APIRoute, loc: Sequence[str | int]) -> list[str]:
    arguments = route.dependant.body_params if loc[0] == "body" else route.dependant.query_params
    return [
        name for field in arguments for name in _fields_at(field.field_info.annotation, loc[1:])
    ]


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
