"""Request bodies, read and checked at a cost that their size bounds."""

from functools import cache
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from pydantic import TypeAdapter, ValidationError
from pydantic_core import SchemaValidator
from starlette.requests import ClientDisconnect

from hivfit.errors import InputError
from hivfit_api import strict_json
from hivfit_api.problems import MediaTypeError, TooLargeError
from hivfit_api.spool import Spool

_HEAVY = 10
"""How many numbers a text, a list or an object counts as: each costs that much more to check."""
_MOST_EXAMINED = 1_000
_SMALL_BYTES = 16_384
"""Up to this size, every mistake in a body is looked for."""


def body_too_large(allowed: int) -> TooLargeError:
    return TooLargeError(
        "body_too_large",
        f"The body is over the limit of {allowed:,} bytes. "
        "Send less, or raise max_body_bytes (HIVFIT_MAX_BODY_BYTES).",
    )


class ReadRequest(Request):
    """A request whose body has been parsed, so that FastAPI does not do so in its own way."""

    def __init__(self, original: Request, content: Any, checked: Any = None) -> None:
        super().__init__(original.scope, original.receive)
        self.content = content
        """What was sent, parsed but not validated."""
        self._checked = content if checked is None else checked

    async def body(self) -> bytes:
        """FastAPI looks only at whether there is one."""
        return b"{}"

    async def json(self) -> Any:
        return self._checked

    def form(self, **limits: Any) -> Any:
        return self.json()


async def receive(
    request: Request, body: Spool, expected: str, allowed: int, too_large: TooLargeError
) -> None:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type != expected:
        raise MediaTypeError(
            "unsupported_media_type",
            f"The body is declared as {media_type[:200] or 'nothing'!r}. "
            f"Send it with the header Content-Type: {expected}.",
        )
    if int(request.headers.get("content-length", 0)) > allowed:
        raise too_large
    try:
        async for piece in request.stream():
            if body.size + len(piece) > allowed:
                raise too_large
            body.write(piece)
            if body.is_on_disk:
                request.app.state.offloader.check_room(request.state.owner)
    except ClientDisconnect:
        code = "invalid_json" if expected == "application/json" else "invalid_form"
        raise InputError(code, "The body was cut short. Send it again.") from None


def parse_json(request: Request, body: bytes, annotation: Any, most_values: int) -> ReadRequest:
    check_weight(body, most_values)
    sent = strict_json.parse(body)
    if len(body) <= _SMALL_BYTES:
        return ReadRequest(request, sent)
    # FastAPI lets a finished model pass.
    return ReadRequest(request, sent, validate_briefly(annotation, sent))


def check_weight(body: bytes, allowed: int) -> None:
    """Refuse JSON with too many values, by its punctuation, before any of them is built."""
    if len(body) * _HEAVY <= allowed:
        return
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    weight = _HEAVY * (unescaped.count(b'"') // 2)
    if weight <= allowed:
        bare = b"".join(unescaped.split(b'"')[::2])
        weight += bare.count(b",") + _HEAVY * (bare.count(b"[") + bare.count(b"{"))
    if weight > allowed:
        raise TooLargeError(
            "body_too_large",
            f"The body is over the limit of {allowed:,} values, in which a text, a list or an "
            f"object counts as {_HEAVY}. "
            "Send less, or raise max_body_values (HIVFIT_MAX_BODY_VALUES).",
        )


def validate_briefly(annotation: Any, value: Any) -> Any:
    """Validate, leaving each list and map at its first mistake rather than list a million."""
    try:
        return _impatient_validator(annotation).validate_python(value)
    except ValidationError as error:
        if (count := error.error_count()) > _MOST_EXAMINED:
            detail = f"The body has {count:,} unknown or faulty fields. /docs lists the known ones."
            raise InputError("invalid_request", detail) from None
        found = error.errors(include_url=False)
    for problem in found:
        problem["loc"] = ("body", *problem["loc"])
    raise RequestValidationError(found)


@cache
def _impatient_validator(annotation: Any) -> SchemaValidator:
    schema = _failing_fast(TypeAdapter(annotation).core_schema)
    # Left alone, pydantic would take each model's own validator in place of the changed schema.
    return SchemaValidator(schema, _use_prebuilt=False)


def _failing_fast(schema: Any) -> Any:
    if isinstance(schema, list):
        return [_failing_fast(member) for member in schema]
    if not isinstance(schema, dict):
        return schema
    copy = {key: part if key == "default" else _failing_fast(part) for key, part in schema.items()}
    return {**copy, "fail_fast": True} if schema.get("type") in ("list", "dict") else copy
