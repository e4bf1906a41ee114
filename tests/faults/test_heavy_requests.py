"""A real API whose helper processes are frozen, killed and taken past their limits."""

import select
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil
import pytest

from hivfit.analysis.registry import ANALYSES
from hivfit_store.store import Store
from tests.faults.servers import suspend
from tests.support.backends import changed
from tests.support.documents import DECAY, one_series
from tests.support.manual import drain
from tests.support.processes import HIVFIT, environment, eventually, is_alive, started
from tests.support.service import announced_url, http_client

THREE_LINES = b"year,deaths\n1990,120\n1991,150\n"


def table(rows, columns):
    lines = (",".join(map(str, range(row, row + columns + 1))) for row in range(rows))
    return "\n".join([",".join(["time", *(f"s{i}" for i in range(columns))]), *lines]).encode()


def is_resting(helper):
    return helper.cpu_percent(0.3) == 0 and helper.status() == psutil.STATUS_SLEEPING


@dataclass
class Api:
    http: httpx.Client
    process: psutil.Process
    store: Store

    def preview(self, content=THREE_LINES, **fields):
        files = {"file": ("mine.csv", content)}
        return self.http.post("/v1/datasets/preview", files=files, data=fields)

    def finished(self, request):
        job_id = self.http.post("/v1/simulations", json=request).json()["id"]
        drain(self.store)
        return f"/v1/jobs/{job_id}"

    def helpers(self, count):
        """Once there are so many, and all wait for work."""

        def resting():
            found = self.process.children()
            with suppress(psutil.NoSuchProcess):
                return len(found) >= count and all(map(is_resting, found)) and found
            return False

        return eventually(resting, "the helpers are ready")


@contextmanager
def frozen(processes):
    for process in processes:
        suspend(process)
    try:
        yield
    finally:
        for process in filter(is_alive, processes):
            process.resume()


@pytest.fixture
def start(settings):
    with ExitStack() as held:

        def start_api(**values):
            env = environment(changed(settings, log_level="ERROR", **values))
            api = held.enter_context(started([*HIVFIT, "api", "--port", "0"], env=env))
            http = held.enter_context(http_client(announced_url(api)))
            store = held.enter_context(closing(Store(settings, ANALYSES)))
            return Api(http, psutil.Process(api.pid), store)

        yield start_api


def has_work(helper):
    """Whether something waits in its pipe, which it has moved to the first free descriptor."""
    with Path(f"/proc/{helper.pid}/fd/3").open("rb", buffering=0) as pipe:
        return bool(select.select([pipe], [], [], 0)[0])


def open_requests(api):
    connections = api.process.net_connections("tcp")
    return sum(one.status == psutil.CONN_ESTABLISHED for one in connections)


@pytest.mark.parametrize("load", ["plots", "import"])
def test_a_bystander_of_the_same_owner_is_served_beside_stuck_work(start, load):
    api = start()
    plot = api.finished({"model": DECAY, "times": [0, 1]}) + "/plots/series.png"
    assert api.preview().is_success
    # The helper that became free last is the first to get work.
    newest, large = max(api.helpers(2), key=psutil.Process.create_time), table(1_000, 20)
    count = 60 if load == "plots" else 3
    with ThreadPoolExecutor(count) as pool:
        with frozen([newest]):
            send = (lambda: api.http.get(plot)) if load == "plots" else (lambda: api.preview(large))
            stuck = [pool.submit(send) for _ in range(count)]
            eventually(lambda: open_requests(api) >= count, "the requests have come")
            eventually(lambda: has_work(newest), "the frozen helper has been given work")
            assert api.http.get("/v1/jobs").is_success
            assert api.preview().is_success
            assert not any(one.done() for one in stuck)
        assert len({one.result().raise_for_status().content for one in stuck}) == 1
    loaded = " ".join(part.path for part in api.process.memory_maps())
    assert "matplotlib" not in loaded


def test_the_api_does_not_grow_with_a_large_result(start):
    api = start()
    flow = {"from": "I", "rate": "I/100", "progression": True}
    model = {"states": {"I": {"initial": [1e6] * 20, "stages": 20}}, "flows": [flow]}
    job = api.finished({"model": model, "times": [index / 7e3 for index in range(60_000)]})
    before = api.process.memory_info().rss
    with ThreadPoolExecutor(6) as pool:
        reads = [pool.submit(api.http.get, job + end) for end in ["/tables"] * 4 + [""] * 2]
        peak = before
        while not all(one.done() for one in reads):
            peak = max(peak, api.process.memory_info().rss)
            wait(reads, timeout=0.01)
    size = max(len(one.result().raise_for_status().content) for one in reads)
    assert size > 20_000_000
    assert peak - before < size


def test_a_selection_of_fifty_models_does_not_grow_the_api(start):
    api = start()
    times = [index / 7e3 for index in range(100_000)]
    api.http.post("/v1/datasets", json={"name": "long", **one_series("x", times, times)})
    before = api.process.memory_info().rss
    models = [{**DECAY, "name": f"m{index}"} for index in range(50)]
    answer = api.http.post("/v1/selections", json={"models": models, "dataset": "long"})
    assert answer.status_code == 202
    assert api.process.memory_info().rss - before < 10 * len(answer.content)


def test_each_way_for_a_helper_to_fail_is_named_and_the_next_request_is_served(start):
    api = start(max_request_seconds=20, max_request_memory_bytes=250_000_000, api_helpers=2)
    api.preview().raise_for_status()

    greedy = api.preview(table(400_000, 7), column="s1").json()
    assert (greedy["status"], greedy["code"]) == (422, "out_of_memory")
    assert "HIVFIT_MAX_REQUEST_MEMORY_BYTES" in greedy["detail"]
    api.preview().raise_for_status()

    with ThreadPoolExecutor(1) as pool, frozen(helpers := api.helpers(2)):
        cut_short = pool.submit(api.preview)
        eventually(lambda: any(has_work(one) for one in helpers), "a helper is given it")
        for helper in helpers:
            helper.kill()
        lost = cut_short.result().json()
    assert (lost["status"], lost["code"]) == (503, "helper_unavailable")
    api.preview().raise_for_status()


def test_a_helper_is_ended_at_the_time_limit(start):
    api = start(max_request_seconds=3)
    with frozen(helpers := api.helpers(1)):
        late = api.preview().json()
        assert (late["status"], late["code"]) == (422, "time_limit_exceeded")
        assert "HIVFIT_MAX_REQUEST_SECONDS" in late["detail"]
        eventually(lambda: not any(map(is_alive, helpers)), "the helper has ended")
    eventually(lambda: api.preview().is_success, "another helper answers")


def test_a_helper_that_cannot_start_in_time_is_named(start):
    api = start(max_start_seconds=0.01)
    refused = api.preview().json()
    assert (refused["status"], refused["code"]) == (503, "helper_unavailable")
    assert "HIVFIT_MAX_START_SECONDS" in refused["detail"]
    assert api.http.get("/v1/jobs").is_success


def test_no_helper_outlives_a_killed_api(start):
    api = start()
    helpers = api.helpers(1)
    api.process.kill()
    eventually(lambda: not any(map(is_alive, helpers)), "the helpers have ended")
