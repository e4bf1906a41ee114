"""The command's side of the HTTP API."""

from collections.abc import Iterator
from typing import Any

import httpx

from hivfit.errors import HivfitError

Json = dict[str, Any]

_PROGRESS_SECONDS = 0.1


class ServiceError(HivfitError):
    """The service refused a request, failed a job or could not be reached."""


class Client:
    def __init__(self, url: str) -> None:
        # A proxy named in the environment would not find a service on this machine.
        local = httpx.URL(url).host in {"127.0.0.1", "::1", "localhost"}
        self._http = httpx.Client(base_url=url, timeout=60, trust_env=not local)

    def is_ready(self) -> bool:
        try:
            return self._http.get("/readyz", timeout=1).is_success
        except httpx.TransportError:
            return False

    def follow(self, path: str, request: Json) -> Iterator[Json]:
        """Start a job and yield it as it stands, again and again. The last one has its result."""
        job = self._call("POST", path, json=request)
        yield job
        while job["status"] in {"queued", "running"}:
            job = self._call("GET", job["url"], params={"wait": _PROGRESS_SECONDS})
            yield job
        if error := job["error"]:
            raise ServiceError(error["code"], f"The {job['kind']} has no result. {error['detail']}")

    def job(self, job_id: str) -> Json:
        return self._call("GET", f"/v1/jobs/{job_id}")

    def close(self) -> None:
        self._http.close()

    def _call(self, method: str, path: str, **options: Any) -> Json:
        try:
            response = self._http.request(method, path, **options)
        except httpx.TransportError as error:
            detail = f"Cannot reach the service at {self._http.base_url}: {error}"
            raise ServiceError("unreachable", detail) from error
        answer: Json = response.json()
        if response.is_error:
            raise ServiceError(answer["code"], answer["detail"])
        return answer
