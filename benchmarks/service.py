"""Jobs through HTTP, on a service of the benchmark's own. Times are by the wall clock."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.echo import echo_app
from hivfit_cli.stack.embedded import embedded_stack
from hivfit_cli.terminal import plain_console

Json = dict[str, Any]
M5 = {"model": "erlang-m5", "dataset": "world-1990-2008"}
STUDY = {"models": [f"erlang-m{n}" for n in range(1, 10)], "dataset": "world-1990-2008"}


@dataclass(frozen=True)
class Served:
    """Seconds on one core, unless said."""

    fit: float
    round_trip: float
    new_model: float
    study: float
    refits: float
    """Of 100,000."""
    refits_on_two_cores: tuple[float, float] | None
    """By one worker and by two. None on a machine with one core."""
    memory: tuple[int, int]
    """Bytes, after 1,000 refits and after 100,000."""


@dataclass(frozen=True)
class Service:
    http: httpx.Client

    def run(self, path: str, request: Json) -> Json:
        job: Json = self.http.post(f"/v1/{path}?wait=120", json=request).raise_for_status().json()
        if job["status"] != "succeeded":
            raise SystemExit(f"A job is {job['status']}: {job['error']}")
        return job

    def refits(self, count: int) -> float:
        request = {"fit": self.run("fits", M5)["id"], "noise_levels": [0.05], "replicates": count}
        return median(lambda: self.run("identifiability/monte-carlo", request), 3)

    def study(self) -> float:
        return median(lambda: self.run("studies", STUDY), 5)

    def small_fit(self) -> float:
        return median(lambda: self.run("fits", M5), 40)

    def new_model(self) -> float:
        """A whole fit of M5 with a constant that makes its machine code new."""
        document = self.http.get("/v1/models/erlang-m5").json()
        rate, numbers = document["flows"][1]["rate"], iter(range(1, 100))

        def fit() -> None:
            document["flows"][1]["rate"] = f"{1 + next(numbers) / 1000}*{rate}"
            self.run("fits", {**M5, "model": document})

        return median(fit, 9)

    def largest_process(self) -> int:
        """Resident bytes, with what the workers share counted in full."""
        return max(child.memory_info().rss for child in psutil.Process().children(True))

    def round_trip(self) -> float:
        """Of a task that does nothing, by plain Celery on this service's broker."""
        socket = next(
            connection.laddr
            for child in psutil.Process().children(True)
            if "valkey" in child.name()
            for connection in child.net_connections("unix")
            if connection.laddr
        )
        command = [sys.executable, "-W", "ignore", "-m", "benchmarks.echo", f"unix://{socket}"]
        with (
            subprocess.Popen(command, stdout=subprocess.DEVNULL) as worker,
            echo_app(command[-1]) as app,
        ):
            try:
                return median(lambda: app.send_task("echo", (1,)).get(timeout=60), 100)
            finally:
                worker.terminate()


def median(work: Callable[[], object], runs: int) -> float:
    """After one run to warm up."""
    seconds = []
    for _ in range(runs + 1):
        begin = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - begin)
    return statistics.median(seconds[1:])


@contextmanager
def service(workers: int, cores: int) -> Iterator[Service]:
    """The client, the API, the broker and the workers all share these cores."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        with (
            tempfile.TemporaryDirectory() as folder,
            embedded_stack(Path(folder), 0, workers, plain_console(stderr=True)) as stack,
            httpx.Client(base_url=stack.url, timeout=150, trust_env=False) as http,
        ):
            yield Service(http)
    finally:
        os.sched_setaffinity(0, allowed)


def time_service() -> Served:
    def on_two_cores(workers: int) -> float:
        with service(workers, cores=2) as roomy:
            return roomy.refits(100_000)

    with service(workers=1, cores=1) as one:
        one.refits(1_000)
        before, refits, after = one.largest_process(), one.refits(100_000), one.largest_process()
        study, new, fit, bare = one.study(), one.new_model(), one.small_fit(), one.round_trip()
    pair = (on_two_cores(1), on_two_cores(2)) if len(os.sched_getaffinity(0)) > 1 else None
    return Served(fit, bare, new, study, refits, pair, (before, after))
