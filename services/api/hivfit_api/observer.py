"""An id, a log line and a count for every request."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hivfit_api import problems
from hivfit_store.ids import is_id
from hivfit_store.logs import log_context

_USABLE_ID = re.compile(r"[\w.:=-]{1,128}", re.ASCII)
_PROBES = {"/healthz", "/readyz", "/metrics"}

logger = logging.getLogger("hivfit_api.requests")


class Observer:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began = time.perf_counter()
        offered = Headers(scope=scope).get("x-request-id", "")
        request_id = offered if _USABLE_ID.fullmatch(offered) else secrets.token_hex(16)
        status = 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = [*message.get("headers", ()), (b"x-request-id", request_id.encode())]
                message = {**message, "headers": headers}
            await send(message)

        with log_context(request_id=request_id):
            try:
                await self._app(scope, receive, send_with_id)
            except Exception:
                logger.exception("A request met a fault.")
                if not status:
                    await problems.fault()(scope, receive, send_with_id)
            finally:
                self._note(scope, status, time.perf_counter() - began)

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path_format", "other")
        scope["app"].state.metrics.count(scope["method"], route, status, seconds)
        level = logging.DEBUG if route in _PROBES else logging.INFO
        if not logger.isEnabledFor(level):
            return
        state = scope.get("state", {})
        job_id = state.get("job_id") or scope.get("path_params", {}).get("id", "")
        fields = {
            "method": scope["method"],
            "path": scope["path"][:200],
            "status": status,
            "seconds": round(seconds, 4),
            "owner": state.get("owner"),
            "job_id": job_id if is_id(job_id) else None,
        }
        logger.log(level, "Answered", extra={k: v for k, v in fields.items() if v is not None})
