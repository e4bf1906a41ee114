"""What shows that a request came through a proxy. Not every proxy leaves a mark."""

from starlette.datastructures import Headers
from starlette.types import Scope

_MARKS = (
    "forwarded",
    "x-forwarded",
    "x-original-",
    "x-envoy-",
    "x-real-ip",
    "x-client-ip",
    "x-cluster-client-ip",
    "client-ip",
    "true-client-ip",
    "cf-connecting-ip",
    "fastly-client-ip",
    "cdn-loop",
)
"""How the names of proxies' headers begin."""


def mark_of_proxy(scope: Scope) -> str | None:
    """The mark in words, if the request has one."""
    for name in Headers(scope=scope):
        if name == "via" or name.startswith(_MARKS):
            return f"has the header {name[:50].title()}"
    # Today's clients speak 1.1, and nginx's plain `proxy_pass` leaves no other trace.
    return "uses HTTP/1.0, as nginx does" if scope["http_version"] == "1.0" else None


def is_surely_forwarded(scope: Scope) -> bool:
    """Whether no web page could have sent this request straight to the service.

    A page that has rebound its name to this machine can add X-Forwarded-For and its like. But its
    browser does not let it send Via, speak HTTP/1.0, or leave out of Host the port that it calls.
    """
    headers = Headers(scope=scope)
    if "via" in headers or scope["http_version"] == "1.0":
        return True
    port = headers.get("host", "").rpartition("]")[2].partition(":")[2] or "80"
    _, own_port = scope.get("server") or ("", None)
    return mark_of_proxy(scope) is not None and port != str(own_port)
