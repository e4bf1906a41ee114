"""Conditional requests, which spare a client what it has already."""

import re
from typing import Any

from fastapi import Request

HEADER = {
    "ETag": {"description": "Changes whenever the answer does.", "schema": {"type": "string"}}
}
UNCHANGED: dict[int | str, dict[str, Any]] = {
    304: {"description": "The answer still has the tag in `If-None-Match`.", "headers": HEADER}
}
CONDITIONAL = {
    "parameters": [
        {
            "name": "If-None-Match",
            "in": "header",
            "required": False,
            "schema": {"type": "string"},
            "description": "The `ETag` of an earlier answer. If that still holds, you get 304.",
        }
    ]
}


def held(request: Request) -> set[str]:
    """The tags that the client has, without their quotes; `*` stands for any."""
    header = ",".join(request.headers.getlist("if-none-match"))
    return {"*"} if header == "*" else set(re.findall('"([^"]*)"', header)) - {"*"}


def headers(tag: str) -> dict[str, str]:
    """A browser asks each time, since the job may be deleted or the key revoked."""
    return {"ETag": f'"{tag}"', "Cache-Control": "private, no-cache"}
