"""A request as it travels to a helper, and the helper's side of answering it."""

import asyncio
import math
import traceback
from dataclasses import dataclass, field
from typing import Any

from starlette.types import ASGIApp, Message

from hivfit_api.offloading.allowance import Allowance
from hivfit_api.spool import Spool

_PIECE_BYTES = 1_048_576


@dataclass(frozen=True)
class Errand:
    owner: str
    method: str
    path: str
    query: bytes = b""
    headers: list[tuple[bytes, bytes]] = field(default_factory=list)


@dataclass
class Head:
    """An answer without its body."""

    status: int = 0
    headers: dict[str, str] = field(default_factory=dict)
    size: int = 0
    job_id: str | None = None
    """Of the job that the request made. The API answers for it, since that may mean waiting."""
    fault: str | None = None
    """A traceback, for the API's log."""


@dataclass(frozen=True)
class Reply:
    head: Head
    body: Spool


class _Desk:
    """A helper has one errand at a time, and keeps its answer until the API has fetched it."""

    app: ASGIApp
    runner = asyncio.Runner()
    body = b""


def answer_with(app: ASGIApp) -> None:
    _Desk.app = app


def answer(errand: Errand, body: bytes) -> Head:
    head, pieces = Head(), []
    state: dict[str, Any] = {"owner": errand.owner, "allowance": Allowance(math.inf)}
    scope = {
        "type": "http",
        "method": errand.method,
        "path": errand.path,
        "query_string": errand.query,
        "headers": errand.headers,
        "state": state,
    }

    async def receive() -> Message:
        return {"type": "http.request", "body": body}

    async def send(message: Message) -> None:
        if message["type"] == "http.response.start":
            head.status = message["status"]
            head.headers = {k.decode(): v.decode("latin-1") for k, v in message["headers"]}
        else:
            pieces.append(message["body"])

    async def run() -> None:
        await _Desk.app(scope, receive, send)

    try:
        _Desk.runner.run(run())
    except Exception:
        return Head(fault=traceback.format_exc())
    _Desk.body = b"".join(pieces)
    head.size, head.job_id = len(_Desk.body), state.get("job_id")
    return head


def piece(start: int) -> bytes:
    """Of the last answer. The API never holds the whole of a large one."""
    found = _Desk.body[start : start + _PIECE_BYTES]
    if start + len(found) == len(_Desk.body):
        _Desk.body = b""
    return found
