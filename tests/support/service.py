"""The service as real processes, reached over HTTP."""

import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from hivfit_store.database import Database
from tests.support import backends
from tests.support.processes import HIVFIT, PATIENCE, environment, eventually, started


@dataclass(frozen=True)
class Service:
    http: httpx.Client
    database: Database

    def run(self, path: str, request: dict) -> dict:
        """The job, once it has ended."""
        response = self.http.post(f"/v1/{path}", json=request, params={"wait": PATIENCE})
        assert response.status_code == 200, response.text
        return response.json()

    def result(self, path: str, request: dict) -> dict:
        job = self.run(path, request)
        assert job["status"] == "succeeded", job["error"]
        return job["result"]

    def refusal(self, path: str, request: dict) -> dict:
        """The problem, for a request that must get a 422."""
        response = self.http.post(f"/v1/{path}", json=request)
        assert response.status_code == 422, response.text
        return response.json()


def http_client(url: str = "", **options) -> httpx.Client:
    """A connection for each request: one kept open may be closed just as it is used again.

    Test servers speak plain HTTP, so no certificates are loaded.
    """
    limits = httpx.Limits(max_keepalive_connections=0)
    return httpx.Client(
        base_url=url, timeout=PATIENCE + 10, trust_env=False, verify=False, limits=limits, **options
    )


def announced_url(process: subprocess.Popen[str]) -> str:
    """The address in the first line that `hivfit serve` or `hivfit api` prints."""
    found = re.search(r"http://[\d.:]+", process.stdout.readline())
    assert found, "the service did not start"
    return found.group()


@contextmanager
def running_service(folder: Path, workers: int) -> Iterator[Service]:
    """`hivfit serve`; or on outside servers, `hivfit migrate`, `api` and `worker`."""
    pool = ["--workers", str(workers)]
    with ExitStack() as held:
        if broker_url := os.environ.get("HIVFIT_TEST_BROKER_URL"):
            settings = held.enter_context(backends.fresh_settings(folder, broker_url))
            database_url, env = settings.database_url, environment(settings)
            subprocess.run([*HIVFIT, "migrate"], env=env, check=True)
            held.enter_context(started([*HIVFIT, "worker", *pool], env=env))
            front = held.enter_context(started([*HIVFIT, "api", "--port", "0"], env=env))
        else:
            database_url = f"sqlite:///{folder / 'hivfit.db'}"
            serve = [*HIVFIT, "serve", "--port", "0", "--data-dir", str(folder), *pool]
            front = held.enter_context(started(serve))
        http = held.enter_context(http_client(announced_url(front)))
        eventually(lambda: http.get("/readyz").is_success, "the service is ready", PATIENCE)
        yield Service(http, held.enter_context(closing(Database(database_url))))
