"""Unions that pick their member by the JSON type of the input.

A plain union reports one error per member, which buries the real mistake under the others.
"""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Discriminator, GetCoreSchemaHandler, GetJsonSchemaHandler, Tag
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

_WORDS = {"<number>": "a number", "<text>": "text", "<list>": "a list", "<object>": "an object"}
TAGS = frozenset({*_WORDS, "<plain>", "<special>"})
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


def one_of_two(plain: Any, special: Any, is_special: Callable[[Any], bool]) -> Any:
    """A member of a `ByType` union for two kinds of object, which `is_special` tells apart."""
    members = Annotated[plain, Tag("<plain>")] | Annotated[special, Tag("<special>")]
    tag = Discriminator(lambda value: "<special>" if is_special(value) else "<plain>")
    return Annotated[members, tag]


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
        if "oneOf" in described:
            members = described.pop("oneOf")
            described["anyOf"] = [
                one for member in members for one in member.get("oneOf", [member])
            ]
        return described
