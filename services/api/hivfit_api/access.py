"""Who may ask: the holders of keys or, until there is a key, programs on this machine."""

import ipaddress
import re
import time

from sqlalchemy.exc import SQLAlchemyError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from hivfit_api import problems
from hivfit_api.forwarding import is_surely_forwarded, mark_of_proxy
from hivfit_api.problems import ForeignError, UnauthorizedError
from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.keys import TRUST_SECONDS, digest_of
from hivfit_store.store import Store

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:]+))(?::\d+)?")
_LOCAL_NAMES = {"localhost", "127.0.0.1"}
_PROBES = {"/healthz", "/readyz"}


def needs_key(path: str) -> bool:
    """By the start alone, since the router lets a line break follow a path."""
    return path.startswith(("/v1/", "/metrics"))


def is_loopback(host: str) -> bool:
    """By its text alone: a name that merely resolves to this machine may be anybody's."""
    try:
        return host in _LOCAL_NAMES or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Access:
    """Remembers answers for `TRUST_SECONDS`, so that most requests need no thread and no SQL."""

    def __init__(self, store: Store, *, exposed: bool) -> None:
        self._keys = store.keys
        self._origins = set(store.settings.allowed_origins) - {"*"}
        self._allows_proxy = store.settings.allow_keyless_proxy
        self.locked = exposed
        """Whether keys are known to be needed. It never goes back to false."""
        self._open_until = 0.0
        # Only keys that were found are kept, so strangers cannot make this grow.
        self._owners: dict[str, tuple[str, float]] = {}

    async def owner(self, headers: Headers) -> str:
        """Whose request this is, of those that `admit` has let in."""
        if not await self._is_locked():
            return DEFAULT_OWNER
        scheme, _, key = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not key.strip():
            raise UnauthorizedError(
                "key_required",
                "This service needs an API key. Send the header Authorization: Bearer KEY; "
                "its operator makes keys with `hivfit keys create`.",
            )
        digest, now = digest_of(key.strip()), time.monotonic()
        if (known := self._owners.get(digest)) and now < known[1]:
            return known[0]
        owner = await run_in_threadpool(self._keys.owner, digest)
        if owner is None:
            raise UnauthorizedError(
                "invalid_key", "The API key is unknown or revoked. Ask the operator for another."
            )
        self._owners[digest] = (owner, now + TRUST_SECONDS)
        return owner

    async def admit(self, scope: Scope) -> None:
        """Keep strangers from a service without keys. A probe gets in without the database."""
        if not self.locked and (refusal := self._foreign(scope)) and not await self._is_locked():
            raise refusal

    async def _is_locked(self) -> bool:
        if not self.locked and (now := time.monotonic()) >= self._open_until:
            if await run_in_threadpool(self._keys.required):
                self.locked = True
            self._open_until = now + TRUST_SECONDS
        return self.locked

    def _foreign(self, scope: Scope) -> ForeignError | None:
        """A proxy can reach loopback too. So can a web page, from its own origin or by rebinding
        its name."""
        mark = mark_of_proxy(scope)
        if mark and not self._allows_proxy and scope["path"] not in _PROBES:
            return ForeignError(
                "forwarded_request",
                "Without API keys, the service does not answer through a proxy, and this request "
                f"{mark}. Make a key with `hivfit keys create`; or, if the proxy itself keeps "
                "strangers out, set HIVFIT_ALLOW_KEYLESS_PROXY=true.",
            )
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        parts = _HOST.fullmatch(host)
        if not (parts and is_loopback(parts[1] or parts[2])) and not is_surely_forwarded(scope):
            remedy = (
                "Have the proxy add a Via header" if mark else "Call it as localhost or 127.0.0.1"
            )
            return ForeignError(
                "foreign_host",
                f"Without API keys, the service does not answer as {host[:200]!r}. "
                f"{remedy}, or make a key with `hivfit keys create`.",
            )
        origin = headers.get("origin")
        if origin in (None, f"http://{host}", f"https://{host}") or origin in self._origins:
            return None
        # A proxy may change Host. The browser knows what it called, and no page can set this.
        if mark and headers.get("sec-fetch-site") == "same-origin":
            return None
        return ForeignError(
            "foreign_origin",
            f"Without API keys, the service does not answer pages from {str(origin)[:200]!r}. "
            "Name that origin in HIVFIT_CORS_ORIGINS.",
        )


class Gate:
    """Refuses a request before its body is read, or else notes its owner in the request's state."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] == "http":
            headers, access = Headers(scope=scope), scope["app"].state.access
            try:
                await access.admit(scope)
                if needs_key(scope["path"]):
                    scope.setdefault("state", {})["owner"] = await access.owner(headers)
            except (UnauthorizedError, ForeignError) as error:
                answer = problems.refusal(error)
            except SQLAlchemyError as error:
                answer = await run_in_threadpool(problems.database_failure, scope["app"], error)
        await answer(scope, receive, send)
