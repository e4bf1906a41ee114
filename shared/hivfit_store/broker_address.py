"""One broker URL for two clients.

redis-py and kombu each have their own idea of a URL's options. So redis-py alone reads the URL,
and kombu is told what it found. No message quotes a URL, as it may hold a password.
"""

import inspect
import re
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs, quote, urlencode, urlsplit

import redis
import redis.asyncio
from redis.connection import parse_url

_NUMBERS = ("socket_timeout", "socket_connect_timeout", "health_check_interval")
_TRANSPORT = (*_NUMBERS, "socket_keepalive", "retry_on_timeout", "client_name")
_COMMON = ("db", "username", "password", *_TRANSPORT)
_TLS = tuple(
    name
    for name in inspect.signature(redis.asyncio.SSLConnection).parameters
    if name.startswith("ssl_")
)
# kombu hands these on from the URL of a socket, and has no place for them otherwise.
_SOCKET = ("protocol", "lib_name", "lib_version", "encoding", "encoding_errors")
_OPTIONS = {
    "redis": _COMMON,
    "rediss": (*_COMMON, *_TLS),
    "unix": tuple(name for name in (*_COMMON, *_SOCKET) if name != "socket_keepalive"),
}
_ESCAPES = "In a password, write / ? # & as %2F %3F %23 %26."


@dataclass(frozen=True, repr=False)
class KombuAddress:
    url: str
    tls: dict[str, Any]
    transport_options: dict[str, Any]


def for_kombu(url: str) -> KombuAddress:
    """Raises `ValueError` for a URL that cannot mean the same to both clients."""
    scheme, found = urlsplit(url).scheme, _read(url)
    user, password = (quote(found.get(name, ""), safe="") for name in ("username", "password"))
    login, db = f"{user}:{password}@" if user or password else "", found.get("db", 0)
    if scheme == "unix":
        query = urlencode({"virtual_host": db, **_among(found, _SOCKET)})
        plain = f"redis+socket://{login}{quote(found['path'])}?{query}"
    else:
        host = quote(found.get("host", "localhost"), safe=":")
        host = f"[{host}]" if ":" in host else host
        plain = f"{scheme}://{login}{host}:{found.get('port', 6379)}/{db}"
    # Left to itself, kombu would trust any certificate.
    tls = {"ssl_cert_reqs": "required", **_among(found, _TLS)} if scheme == "rediss" else {}
    return KombuAddress(plain, tls, _among(found, _TRANSPORT))


def _among(found: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: found[name] for name in names if name in found}


def _read(url: str) -> dict[str, Any]:
    parts = urlsplit(url)
    if parts.scheme == "unix":
        if not parts.path:
            raise ValueError("must name the socket's file, as in unix:///run/redis.sock")
    elif not re.fullmatch(r"/*[0-9]*/*", parts.path) or "@" in parts.fragment:
        raise ValueError(f"may have only the database's number after the port. {_ESCAPES}")
    allowed = _OPTIONS[parts.scheme]
    if not parse_qs(parts.query).keys() <= set(allowed):
        # Not named, since it may be the end of a password.
        raise ValueError(
            f"has an option that hivfit cannot use. With {parts.scheme}:// it takes "
            f"{', '.join(allowed)}. {_ESCAPES}"
        )
    # Its message for a value of the wrong type names only the option.
    found: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    for name, number in _among(found, _NUMBERS).items():
        if not 0 < number <= 86_400:
            raise ValueError(f"needs {name} to be above 0 and at most 86400 seconds")
    if found.get("db", 0) < 0:
        raise ValueError("needs db to be 0 or more")
    if found.get("protocol", 2) not in {2, 3}:
        raise ValueError("needs protocol to be 2 or 3")
    if found.get("ssl_cert_reqs", "none") not in {"none", "optional", "required"}:
        raise ValueError("needs ssl_cert_reqs to be none, optional or required")
    return found
