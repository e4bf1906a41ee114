"""A query field that a route does not know is ignored, and the answer warns of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import quote, unquote_plus

from fastapi import FastAPI
from fastapi.routing import APIRoute, iter_route_contexts
from starlette.datastructures import MutableHeaders
from starlette.routing import compile_path
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hivfit.errors import suggest
from hivfit_api.routing import StrictRoute

# A proxy has little room for an answer's headers: nginx has 4 kB.
_MOST_NAMED = 5
_LONGEST_NAME = 60


@dataclass(frozen=True)
class _Route:
    methods: set[str]
    pattern: re.Pattern[str]
    query: list[str]
    form: list[str]

    def unknown(self, name: str) -> bool:
        """A field of the form is left for the route to refuse: the file would be misread."""
        return name not in self.query and name not in self.form


class UnknownFields:
    def __init__(self, app: ASGIApp, api: FastAPI) -> None:
        self._app, self._api = app, api

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        route = self._route(scope) if scope["type"] == "http" and scope["query_string"] else None
        # A misspelt filter would delete too much, so such a route gets to see it and refuse it.
        if route is None or (scope["method"] == "DELETE" and route.query):
            await self._app(scope, receive, send)
            return
        fields = [(_name(field), field) for field in scope["query_string"].split(b"&") if field]
        unknown = list(dict.fromkeys(name for name, _ in fields if route.unknown(name)))
        if route.query:
            kept = b"&".join(field for name, field in fields if not route.unknown(name))
            scope = {**scope, "query_string": kept}

        async def send_with_warning(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).append("Warning", _warning(unknown, route.query))
            await send(message)

        await self._app(scope, receive, send_with_warning if unknown else send)

    def _route(self, scope: Scope) -> _Route | None:
        for route in self._routes:
            if scope["method"] in route.methods and route.pattern.match(scope["path"]):
                return route
        return None

    @cached_property
    def _routes(self) -> list[_Route]:
        """Not from the OpenAPI description, which would hold up the first `?wait=` for seconds."""
        return [
            _Route(
                one.methods, compile_path(one.path)[0], _fields(own, "query"), _fields(own, "form")
            )
            for one in iter_route_contexts(self._api.routes)
            if isinstance(own := one.original_route, APIRoute) and one.methods and one.path
        ]


def _fields(route: APIRoute, part: str) -> list[str]:
    if not isinstance(route, StrictRoute) or part not in route.schemas:
        return []
    return [field.alias or name for name, field in route.schemas[part].model_fields.items()]


def _name(field: bytes) -> str:
    return unquote_plus(field.partition(b"=")[0].decode("latin-1"))


def _warning(unknown: Sequence[str], known: Sequence[str]) -> str:
    texts = [
        f"The query field '{_harmless(name)}' is unknown and was ignored; "
        + (suggest(name, known) if known else "this route takes none.")
        for name in unknown[:_MOST_NAMED]
    ]
    if len(unknown) > _MOST_NAMED:
        texts.append(f"And {len(unknown) - _MOST_NAMED} more.")
    return ", ".join(f'299 hivfit "{text}"' for text in texts)


def _harmless(name: str) -> str:
    """Spelt as in a URL, which leaves no quote, line break or character beyond ASCII."""
    spelt = quote(name, safe="[]")
    return spelt if len(spelt) <= _LONGEST_NAME else f"{spelt[:_LONGEST_NAME]}..."
