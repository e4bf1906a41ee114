"""The dashboard: static files that use the same HTTP API as any other client."""

import hashlib
from collections.abc import Awaitable, Callable
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse

from hivfit_api.problems import UnauthorizedError

_FOLDER = Path(__file__).with_name("static")
# Spelled out, since the system's table may call a script plain text, which browsers refuse.
_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "connect-src 'self'",
    # Plots are fetched with the key, and then shown from memory.
    "img-src 'self' data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    # With no policy allowed, the browser refuses every way of turning a string into markup.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def install(app: FastAPI) -> None:
    """Serve the page at `/` and its files under `/dashboard/`. None of them needs a key."""
    for file in sorted(_FOLDER.rglob("*")):
        if file.suffix in _TYPES:
            name = file.relative_to(_FOLDER).as_posix()
            path = "/" if name == "index.html" else f"/dashboard/{name}"
            app.add_route(path, _serving(file), include_in_schema=False)
    app.add_route("/dashboard/access", _access, include_in_schema=False)


def _serving(file: Path) -> Callable[[Request], Awaitable[Response]]:
    content = file.read_bytes()
    headers = {**_HEADERS, "ETag": f'"{hashlib.sha256(content).hexdigest()[:32]}"'}

    async def serve(request: Request) -> Response:
        if request.headers.get("if-none-match") == headers["ETag"]:
            return Response(status_code=304, headers=headers)
        return Response(content, headers=headers, media_type=_TYPES[file.suffix])

    return serve


async def _access(request: Request) -> Response:
    """Whether the API would admit this request. A 200 either way: browsers log a 401 as a fault."""
    access = request.app.state.access
    answer: dict[str, str | None]
    try:
        owner = await access.owner(request.headers)
        answer = {"owner": owner if access.locked else None, "refusal": None}
    except UnauthorizedError as error:
        answer = {"owner": None, "refusal": error.code}
    return JSONResponse(answer, headers={"Cache-Control": "no-store"})
