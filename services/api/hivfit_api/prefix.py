"""The path under which a proxy offers the service."""

import re
from functools import cached_property
from urllib.parse import quote

from fastapi import FastAPI
from fastapi.routing import iter_route_contexts
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_ORIGIN = re.compile(r"^https?://[^/]*")


class Prefix:
    """Takes the prefix off a path that has it, so that all inside see one spelling of each path.

    A redirect gets the prefix and loses its scheme, host and port: only the client knows those.
    """

    def __init__(self, app: ASGIApp, api: FastAPI) -> None:
        self._app, self._api = app, api

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        root = self._api.state.store.settings.root_path or scope.get("root_path", "")
        # With a root path in the scope, the router would take the prefix off a second time.
        scope = {**scope, "root_path": ""}
        if (path := self._without(root, scope["path"])) != scope["path"]:
            scope |= {"path": path, "raw_path": quote(path).encode()}

        async def send_with_prefix(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] == 307:
                headers = MutableHeaders(scope=message)
                headers["location"] = root + _ORIGIN.sub("", headers["location"])
            await send(message)

        await self._app(scope, receive, send_with_prefix)

    def _without(self, root: str, path: str) -> str:
        """Under the prefix /v1, /v1/jobs has lost it already and /v1/v1/jobs has not."""
        if not root or not f"{path}/".startswith(f"{root}/"):
            return path
        rest = path.removeprefix(root)
        return path if self._is_ours(path) and not self._is_ours(rest) else rest

    def _is_ours(self, path: str) -> bool:
        return bool(path) and path.split("/")[1] in self._first_segments

    @cached_property
    def _first_segments(self) -> set[str]:
        return {one.path.split("/")[1] for one in iter_route_contexts(self._api.routes) if one.path}
