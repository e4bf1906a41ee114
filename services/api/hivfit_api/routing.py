"""Routes that read their requests strictly."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response, params
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.convertors import PathConvertor, register_url_convertor

from hivfit_api import bodies, forms, parameters, strict_json
from hivfit_api.problems import documented
from hivfit_store.settings import Settings

BODY_ERRORS = (413, 415)

_SMALL_BYTES = 16_384
"""Up to this size, a body is checked sooner than it could be handed to a thread."""


class _Reference(PathConvertor):
    """A name or an id. It may hold slashes but not be empty, so `/v1/models/` leads to the list."""

    regex = ".+"


register_url_convertor("reference", _Reference())


class ReadRequest(Request):
    """A request whose body has been read, within the limits."""

    def __init__(self, original: Request, body: bytes) -> None:
        super().__init__(original.scope, original.receive)
        self._body = body

    async def content(self) -> Any:
        """What was sent, parsed but not validated."""
        return await self.form()


class _JsonRequest(ReadRequest):
    def __init__(self, original: Request, body: bytes, annotation: Any) -> None:
        super().__init__(original, body)
        bodies.check_weight(body, original.app.state.store.settings.max_body_values)
        self._sent = self._value = strict_json.parse(body)
        if len(body) > _SMALL_BYTES:
            # FastAPI validates on the event loop, but lets a finished model pass.
            self._value = bodies.validate_briefly(annotation, self._sent)

    async def content(self) -> Any:
        return self._sent

    async def json(self) -> Any:
        return self._value


class _StrictRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        queries = [field.field_info.annotation for field in self.dependant.query_params]

        async def handle_strictly(request: Request) -> Response:
            parameters.refuse_nul(request)
            parameters.refuse_repeats("query", request.query_params, queries)
            if self.body_field is not None:
                request = await _with_body(request, self.body_field.field_info)
            return await handle(request)

        return handle_strictly


def strict_router(prefix: str, tag: str) -> APIRouter:
    errors = documented(401, 403, 422, 503)
    return APIRouter(prefix=prefix, tags=[tag], route_class=_StrictRoute, responses=errors)


async def _with_body(request: Request, field: Any) -> ReadRequest:
    settings: Settings = request.app.state.store.settings
    if isinstance(field, params.Form):
        return await _with_form(request, field, settings.max_upload_bytes)
    allowed = settings.max_body_bytes
    body = await bodies.read(request, field.media_type, allowed, bodies.body_too_large(allowed))
    if len(body) <= _SMALL_BYTES:
        return _JsonRequest(request, body, field.annotation)
    # One at a time: threads would not be quicker together, and would starve the event loop.
    async with request.app.state.large_body_turn:
        return await run_in_threadpool(_JsonRequest, request, body, field.annotation)


async def _with_form(request: Request, field: Any, allowed: int) -> ReadRequest:
    too_large = forms.upload_too_large(allowed)
    body = await bodies.read(request, field.media_type, allowed + forms.FIELD_BYTES, too_large)
    parameters.refuse_options_in_query(request.query_params, field.annotation)
    read = ReadRequest(request, body)
    # The request keeps the parsed form, and FastAPI finds it there.
    async with request.app.state.large_body_turn:
        form = await run_in_threadpool(forms.parse, read, allowed)
    try:
        parameters.refuse_repeats("body", form, [field.annotation])
    except RequestValidationError:
        await form.close()
        raise
    return read
