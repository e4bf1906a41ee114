"""Routes that read their requests strictly, and leave the heavy ones to a helper process."""

from collections.abc import Callable, Coroutine
from functools import cached_property
from typing import Any, get_type_hints

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from starlette.convertors import PathConvertor, register_url_convertor

from hivfit_api import bodies, forms, parameters
from hivfit_api.context import Context, context_of
from hivfit_api.job_reads import answer_submission
from hivfit_api.job_schemas import Waiting
from hivfit_api.offloading.allowance import CHECKING, LONG, Heavy
from hivfit_api.offloading.errands import Errand
from hivfit_api.offloading.offloader import as_response
from hivfit_api.problems import documented
from hivfit_api.spool import Spool
from hivfit_store.settings import Settings

BODY_ERRORS = (413, 415, 429)

Handler = Callable[[Request], Coroutine[Any, Any, Response]]


class _Reference(PathConvertor):
    """A name or an id. It may hold slashes but not be empty, so `/v1/models/` leads to the list."""

    regex = ".+"


register_url_convertor("reference", _Reference())


class StrictRoute(APIRoute):
    """Its function names its arguments `query`, and `body` for JSON or `form` for an upload."""

    @cached_property
    def schemas(self) -> dict[str, Any]:
        hints = get_type_hints(self.endpoint)
        return {part: hints[part] for part in ("query", "body", "form") if part in hints}

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()

        async def handle_strictly(request: Request) -> Response:
            context = await context_of(request)
            parameters.refuse_nul(request)
            if query := self.schemas.get("query"):
                parameters.refuse_repeats("query", request.query_params, [query])
            if context.is_in_helper:
                return await handle(await self._parsed(context))
            if request.method == "DELETE":
                # What is deleted should leave no copy, and give its room back.
                request.app.state.offloader.cache.forget(context.owner)
            return await self._here_or_in_a_helper(context, handle)

        return handle_strictly

    async def _here_or_in_a_helper(self, context: Context, handle: Handler) -> Response:
        request, body = context.request, Spool()
        with request.app.state.offloader.holding(context.owner, body):
            await self._receive(request, body, context.store.settings)
            try:
                cost = CHECKING * body.size
                if "form" in self.schemas:
                    raise Heavy(cost if cost > LONG else cost + forms.unpacked_size(body.read()))
                context.allowance.spend(cost)
                return await handle(await self._parsed(context, body))
            except Heavy as heavy:
                kind = "import" if "form" in self.schemas else request.method
                reply = await context.offload(_errand(context), body, kind, heavy)
        if reply.head.job_id is None:
            return as_response(reply)
        del body
        wait = Waiting.model_validate(dict(request.query_params)).wait
        return await answer_submission(context, reply.head.job_id, wait)

    async def _receive(self, request: Request, body: Spool, settings: Settings) -> None:
        if form := self.schemas.get("form"):
            parameters.refuse_options_in_query(request.query_params, form)
            allowed = settings.max_upload_bytes + forms.FIELD_BYTES
            too_large = forms.upload_too_large(settings.max_upload_bytes)
            await bodies.receive(request, body, "multipart/form-data", allowed, too_large)
        elif "body" in self.schemas:
            allowed = settings.max_body_bytes
            too_large = bodies.body_too_large(allowed)
            await bodies.receive(request, body, "application/json", allowed, too_large)

    async def _parsed(self, context: Context, body: Spool | None = None) -> Request:
        """In a helper, the body is still in the request."""
        request, settings = context.request, context.store.settings
        if form := self.schemas.get("form"):
            sent = await forms.parse(request, form, settings.max_upload_bytes)
            return bodies.ReadRequest(request, sent)
        if schema := self.schemas.get("body"):
            text = await request.body() if body is None else body.read()
            return bodies.parse_json(request, text, schema, settings.max_body_values)
        return request


def _errand(context: Context) -> Errand:
    scope = context.request.scope
    return Errand(
        context.owner, scope["method"], scope["path"], scope["query_string"], scope["headers"]
    )


def strict_router(prefix: str, tag: str) -> APIRouter:
    errors = documented(401, 403, 422, 503)
    return APIRouter(prefix=prefix, tags=[tag], route_class=StrictRoute, responses=errors)
