"""The API's socket, opened before anything else starts so that a busy port is told at once."""

import errno
import ipaddress
import socket

from hivfit_store.errors import SetupError


def reaches_beyond_loopback(host: str) -> bool:
    try:
        found = socket.getaddrinfo(host or None, 0, flags=socket.AI_PASSIVE)
    except (OSError, UnicodeError):
        detail = f"Cannot listen on {host[:200]!r}: it is no address or known name."
        raise SetupError("cannot_listen", detail) from None
    return not all(ipaddress.ip_address(address[0]).is_loopback for *_, address in found)


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            detail = f"Port {port} is in use. Stop what holds it, or choose another with --port."
        else:
            detail = f"Cannot listen on {host} port {port}: {error.strerror}."
        raise SetupError("cannot_listen", detail) from None
    # Connections inherit this. Without it, a body can wait 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    # "Every address" is not one that a client can call.
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
