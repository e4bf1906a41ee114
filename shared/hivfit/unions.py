"""Unions that pick their member by the JSON type of the input.

A plain union reports one error per member, which buries the real mistake under the others.
"""

from typing import Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

_WORDS = {"<number>": "a number", "<text>": "text", "<list>": "a list", "<object>": "an object"}
TAGS = frozenset(_WORDS)
"""Parts of a validation error's `loc` that name a union member, not a place in the input."""


def _tag_of_value(value: Any) -> str | None:
    if value is None or isinstance(value, bool):
        return None
    if isinstance(value, str):
        return "<text>"
    if isinstance(value, list | tuple):
        return "<list>"
    return "<number>" if hasattr(value, "__float__") else "<object>"


def _tag_of_schema(schema: Any) -> str:
    if schema["type"].startswith("function-"):
        return _tag_of_schema(schema["schema"])
    tags = {"float": "<number>", "int": "<number>", "str": "<text>", "list": "<list>"}
    return "<text>" if schema["type"] == "literal" else tags.get(schema["type"], "<object>")


class ByType:
    """Use as `Annotated[float | str | Document, ByType]`, one member per JSON type."""

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        members = [handler.generate_schema(member) for member in source.__args__]
        choices = {_tag_of_schema(member): member for member in members}
        return core_schema.tagged_union_schema(
            choices,
            _tag_of_value,
            custom_error_type="wrong_type",
            custom_error_message="must be " + " or ".join(_WORDS[tag] for tag in choices),
        )

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        described = handler(schema)
        return {("anyOf" if key == "oneOf" else key): value for key, value in described.items()}
