"""What heavy requests cost someone else, on a service without keys, where all are one owner.

Run as `python -m benchmarks.bystander`, on a quiet machine: times are by the wall clock.
"""

import multiprocessing
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.importing import largest_files
from hivfit_cli.stack.embedded import embedded_stack
from hivfit_cli.terminal import plain_console

Call = tuple[str, str, dict[str, Any]]
"""A method, a path and httpx's options."""

MOST_SLOWING = 5
MOST_BYTES = 500_000_000
_PAUSE_SECONDS = 0.01
_M5 = {"model": "erlang-m5", "dataset": "world-1990-2008"}


@dataclass
class Samples:
    job_list: list[float] = field(default_factory=list)
    small_import: list[float] = field(default_factory=list)
    api_bytes: int = 0
    helper_bytes: int = 0


class Bystander:
    def __init__(self, http: httpx.Client) -> None:
        self._http, self._numbers = http, count()
        family = psutil.Process().children(recursive=True)
        [self._api] = [one for one in family if "hivfit_api" in one.cmdline()]

    def sample(self, goes_on: Callable[[], bool]) -> Samples:
        found, helpers, looked = Samples(), [], 0.0
        while not found.job_list or goes_on():
            file = ("mine.csv", b"year,deaths\n1990,120\n1991,%d\n" % next(self._numbers))
            found.job_list.append(self._time("GET", "/v1/jobs"))
            found.small_import.append(self._time("POST", "/v1/datasets/import", file=file))
            found.api_bytes = max(found.api_bytes, self._api.memory_info().rss)
            if time.monotonic() > looked + 1:
                helpers, looked = self._api.children(), time.monotonic()
            with suppress(psutil.NoSuchProcess):
                found.helper_bytes = max(
                    [found.helper_bytes, *(one.memory_info().rss for one in helpers)]
                )
            time.sleep(_PAUSE_SECONDS)
        return found

    def idle(self) -> Samples:
        """Once no helper is starting any more."""
        while any(one.cpu_percent(0.2) > 20 for one in self._api.children()):
            time.sleep(0.5)
        end = time.monotonic() + 2
        return self.sample(lambda: time.monotonic() < end)

    def _time(self, method: str, path: str, **files: tuple[str, bytes]) -> float:
        begin = time.perf_counter()
        self._http.request(method, path, files=files or None).raise_for_status()
        return time.perf_counter() - begin


def _send_together(url: str, calls: list[Call]) -> None:
    """In a process of its own, so that it does not share the bystander's interpreter."""
    with httpx.Client(base_url=url, timeout=600, trust_env=False, verify=False) as http:

        def send(call: Call) -> None:
            with http.stream(call[0], call[1], **call[2]) as response:
                if response.is_error:
                    raise RuntimeError(response.read())
                for _ in response.iter_raw():
                    pass

        with ThreadPoolExecutor(len(calls)) as threads:
            list(threads.map(send, calls))


def _loads(http: httpx.Client) -> Iterator[tuple[str, list[Call]]]:
    def finished(path: str, request: dict[str, Any]) -> str:
        job = http.post(f"/v1/{path}?wait=300", json=request).raise_for_status().json()
        assert job["status"] == "succeeded", job["error"]
        return f"/v1/jobs/{job['id']}"

    plots = [finished("fits", {**_M5, "seed": seed}) + "/plots/fit.png" for seed in range(61)]
    yield "60 requests for one plot", [("GET", plots[0], {})] * 60
    yield "60 different plots", [("GET", plot, {}) for plot in plots[1:]]
    for name, content, fields in largest_files():
        form = {"files": {"file": (name, content)}, "data": fields}
        yield f"{name}, {len(content) / 1e6:.0f} MB", [("POST", "/v1/datasets/import", form)]
    flow = {"from": "I", "rate": "I/100", "progression": True}
    model = {"states": {"I": {"initial": [1e6] * 49, "stages": 49}}, "flows": [flow]}
    job = finished("simulations", {"model": model, "times": [n / 7e3 for n in range(99_000)]})
    yield "4 lists of a largest job's tables", [("GET", f"{job}/tables", {})] * 4
    yield (
        "that job and its CSV, 4 times",
        [("GET", path, {}) for path in [job, f"{job}/tables/series.csv"] * 4],
    )


def _beside(load: list[Call], url: str, bystander: Bystander, sender: Executor) -> bool:
    idle, begin = bystander.idle(), time.perf_counter()
    sending = sender.submit(_send_together, url, load)
    busy = bystander.sample(lambda: not sending.done())
    sending.result()
    print(f"  answered in {time.perf_counter() - begin:.1f} s; {len(busy.job_list):,} samples")
    passed = busy.api_bytes < MOST_BYTES
    for what, before, during in (
        ("job list", idle.job_list, busy.job_list),
        ("three-line import", idle.small_import, busy.small_import),
    ):
        usual = statistics.median(before)
        median, mean = statistics.median(during) / usual, statistics.mean(during) / usual
        passed &= max(median, mean) <= MOST_SLOWING
        print(
            f"  {what:18}{1e3 * usual:5.1f} ms when idle; times that: median {median:.1f}, "
            f"mean {mean:.1f}; longest {1e3 * max(during):.0f} ms"
        )
    print(f"  API {busy.api_bytes / 1e6:.0f} MB, largest helper {busy.helper_bytes / 1e6:.0f} MB")
    return passed


def bystanders() -> bool:
    """Whether the median and the mean wait, and the API's memory, stay within their targets."""
    with (
        tempfile.TemporaryDirectory() as folder,
        embedded_stack(Path(folder), 0, 1, plain_console(stderr=True)) as stack,
        httpx.Client(base_url=stack.url, timeout=600, trust_env=False) as http,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as sender,
    ):
        bystander, passed = Bystander(http), True
        bystander.idle()
        sender.submit(_send_together, stack.url, [("GET", "/healthz", {})]).result()
        for name, load in _loads(http):
            print(f"Beside {name}:", flush=True)
            passed &= _beside(load, stack.url, bystander, sender)
    return passed


if __name__ == "__main__":
    sys.exit(int(not bystanders()))
