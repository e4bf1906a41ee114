"""The command's side of the HTTP API."""

import re
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from hivfit_cli.exits import CommandError, ExitCode, UsageError
from hivfit_cli.terminal import note

if TYPE_CHECKING:
    import httpx

Json = dict[str, Any]

_WARNING = re.compile(r'299 hivfit "([^"]*)"')
_ADVICE_ON_A_PROXY = {
    413: "A proxy in front of it takes no request of this size; have its limit raised.",
    502: "A proxy in front of it cannot reach it; check that it is running.",
    503: "A proxy in front of it cannot reach it; check that it is running.",
    504: "A proxy in front of it gave up waiting; have its timeout raised.",
}


class UnreachableError(CommandError):
    """No hivfit answers at the address."""

    def __init__(self, detail: str) -> None:
        super().__init__(ExitCode.NO_SERVICE, detail)


class RefusalError(CommandError):
    """The service answered with a problem."""

    def __init__(self, status: int, problem: Json) -> None:
        unusable = status in {401, 403, 429} or status >= 500
        super().__init__(ExitCode.NO_SERVICE if unusable else ExitCode.MISTAKE, problem["detail"])
        self.status = status
        self.problem = problem


def route(*segments: str) -> str:
    """A path under /v1, in which each segment stays one segment whatever it holds."""
    quoted = (quote(one, safe="", errors="replace").replace(".", "%2E") for one in segments)
    return "/v1/" + "/".join(quoted)


class Client:
    def __init__(self, url: str, key: str | None = None) -> None:
        # Imported here, as `--help` has no use for it.
        import httpx

        # A proxy named in the environment would not find a service on this machine.
        parsed = httpx.URL(url)
        local = parsed.host in {"127.0.0.1", "::1", "localhost"}
        # Loading the certificates outlasts most requests, and plain HTTP here never meets one.
        meets_tls = parsed.scheme == "https" or not local
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        timeout = httpx.Timeout(300, connect=10)
        try:
            # Made here so that SSL_CERT_FILE counts for an address on this machine too.
            verify = httpx.create_ssl_context() if meets_tls else False
        except OSError as error:
            raise UsageError(f"SSL_CERT_FILE must name a file of certificates: {error}") from None
        self._http = httpx.Client(
            base_url=url, headers=headers, timeout=timeout, trust_env=not local, verify=verify
        )
        self._warned: set[str] = set()
        self._address = self._http.base_url.copy_with(userinfo=b"")

    def answers(self, path: str) -> bool:
        try:
            self.send("GET", path, timeout=1)
        except CommandError:
            return False
        return True

    def get(self, path: str, **query: Any) -> Json:
        given = {name: value for name, value in query.items() if value is not None}
        return self.call("GET", path, params=given)

    def call(self, method: str, path: str, **options: Any) -> Json:
        return self._body(self.send(method, path, **options))

    def send(self, method: str, path: str, **options: Any) -> "httpx.Response":
        import httpx

        try:
            response = self._http.request(method, path, **options)
        except httpx.RequestError as error:
            detail = f"Cannot reach the service at {self._address}: {error}"
            raise UnreachableError(detail) from error
        self._show_warnings(response)
        if response.is_success:
            return response
        problem = self._body(response)
        if not {"code", "detail"} <= problem.keys():
            raise self._foreign(response)
        raise RefusalError(response.status_code, problem)

    def close(self) -> None:
        self._http.close()

    def _show_warnings(self, response: "httpx.Response") -> None:
        """Each only once, as a job is asked after again and again."""
        for text in _WARNING.findall(response.headers.get("warning", "")):
            if text not in self._warned:
                self._warned.add(text)
                note(f"The service warns: {text}", "yellow")

    def _body(self, response: "httpx.Response") -> Json:
        try:
            body = response.json()
        except ValueError:
            body = None
        if not isinstance(body, dict):
            raise self._foreign(response)
        return body

    def _foreign(self, response: "httpx.Response") -> UnreachableError:
        advice = _ADVICE_ON_A_PROXY.get(response.status_code, "Check --url.")
        if response.has_redirect_location:
            advice = f"It leads to {response.headers['location'][:200]!r}. {advice}"
        return UnreachableError(
            f"{self._address} answered {response.status_code} {response.reason_phrase}, "
            f"and not as hivfit does. {advice}"
        )
