"""Routes that read their requests strictly."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect

from hivfit.errors import InputError
from hivfit_api import strict_json
from hivfit_api.problems import MediaTypeError, TooLargeError, documented

BODY_ERRORS = (413, 415)


class _ReadRequest(Request):
    """A request whose body has been read and parsed."""

    def __init__(self, original: Request, body: bytes) -> None:
        super().__init__(original.scope, original.receive)
        self._content = body
        self._value = strict_json.parse(body)

    async def body(self) -> bytes:
        return self._content

    async def json(self) -> Any:
        return self._value


class _StrictRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_strictly(request: Request) -> Response:
            _refuse_nul(request)
            if self.body_field is not None:
                request = _ReadRequest(request, await _read_body(request))
            return await handle(request)

        return handle_strictly


def strict_router(prefix: str, tag: str) -> APIRouter:
    return APIRouter(
        prefix=prefix, tags=[tag], route_class=_StrictRoute, responses=documented(422, 503)
    )


def _refuse_nul(request: Request) -> None:
    for part, values in (("path", request.path_params), ("query", request.query_params)):
        for name, value in values.items():
            if "\x00" in value:
                problem = {"type": "text", "loc": (part, name), "msg": "holds U+0000; remove it"}
                raise RequestValidationError([problem])


async def _read_body(request: Request) -> bytes:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type != "application/json":
        raise MediaTypeError(
            "unsupported_media_type",
            f"The body is declared as {media_type[:200] or 'nothing'!r}. "
            "Send JSON, with the header Content-Type: application/json.",
        )
    allowed: int = request.app.state.store.settings.max_body_bytes
    too_large = TooLargeError(
        "body_too_large",
        f"The body is over the limit of {allowed:,} bytes. "
        "Send less, or raise max_body_bytes (HIVFIT_MAX_BODY_BYTES).",
    )
    if int(request.headers.get("content-length", 0)) > allowed:
        raise too_large
    body = bytearray()
    try:
        async for piece in request.stream():
            body += piece
            if len(body) > allowed:
                raise too_large
    except ClientDisconnect:
        raise InputError("invalid_json", "The body was cut short. Send it again.") from None
    return bytes(body)
