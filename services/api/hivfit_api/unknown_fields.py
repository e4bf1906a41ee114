"""A query field that a route does not know is ignored, and the answer warns of it."""

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_args
from urllib.parse import quote, unquote_plus

from fastapi import FastAPI, params
from fastapi.routing import APIRoute, iter_route_contexts
from starlette.datastructures import MutableHeaders
from starlette.routing import compile_path
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hivfit.errors import suggest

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
        """From signatures: the OpenAPI description would hold up the first `?wait=` for seconds."""
        return [
            _Route(
                one.methods,
                compile_path(one.path)[0],
                _fields(one.endpoint, params.Query),
                _fields(one.endpoint, params.Form),
            )
            for one in iter_route_contexts(self._api.routes)
            if isinstance(one.original_route, APIRoute)
            and one.methods
            and one.path
            and one.endpoint
        ]


def _fields(endpoint: Callable[..., Any], place: type) -> list[str]:
    """Those of each argument like `Annotated[Waiting, Query()]`, if `place` is `Query`."""
    found = []
    for argument in inspect.signature(endpoint).parameters.values():
        parts = get_args(argument.annotation)
        if any(isinstance(part, place) for part in parts):
            found += [field.alias or name for name, field in parts[0].model_fields.items()]
    return found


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
