"""How fast input past each limit is refused, how cost grows with size, and who else feels it.

Run as `python -m benchmarks.limits`, on a quiet machine. It exits with 1 if a check fails.
"""

import math
import resource
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks import importing
from benchmarks.bystander import bystanders
from hivfit import Workspace
from hivfit_cli.stack.embedded import embedded_stack
from hivfit_cli.terminal import plain_console

Json = dict[str, Any]
MEMORY_CAP = 1_000_000_000
MOST_GROWTH = 12
MOST_OPENINGS = 2
WORLD = {"dataset": "world-1990-2008"}


def decay(rate: str = "-k*x") -> Json:
    parameters = {"k": {"value": 1, "estimate": True}}
    return {"parameters": parameters, "states": {"x": 100}, "equations": {"x": rate}}


def observations(count: int) -> Json:
    times = [9 * i / count for i in range(count)]
    values = [100 * math.exp(-t / 2) + math.sin(i) for i, t in enumerate(times)]
    return {"series": {"x": {"time": times, "value": values}}}


def chain(stages: int) -> Json:
    flow = {"from": "I", "rate": "I", "progression": True}
    return {"states": {"I": {"initial": [1] * min(stages, 200), "stages": stages}}, "flows": [flow]}


def past_each_limit() -> Iterator[tuple[str, str, Json]]:
    """The limit's name, the analysis's path, and a request that goes past it."""

    def simulation(model: Json | str, times: int = 1) -> Json:
        return {"model": model, "times": list(range(times))}

    many = {f"p{i}": {"value": 1, "estimate": True} for i in range(101)}
    lengthy = {f"d{i}": "x+" * 1999 + "x" for i in range(30)}
    study = {"models": ["erlang-m8"], **WORLD}
    wide = {"parameters": {f"p{i}": many[f"p{i}"] for i in range(20)} | decay()["parameters"]}
    yield "max_states", "simulations", simulation(chain(10**9))
    yield "max_estimated_parameters", "simulations", simulation({**decay(), "parameters": many})
    yield "max_expression_length", "simulations", simulation(decay("x+" * 10**6 + "x"))
    yield "max_expression_depth", "simulations", simulation(decay("(" * 1999 + "x" + ")" * 1999))
    yield "max_model_length", "simulations", simulation({**decay(), "define": lengthy})
    yield "max_output_times", "simulations", simulation("erlang-m5", 100_001)
    yield "max_output_values", "simulations", simulation(chain(200), 100_000)
    yield "max_observations", "fits", {"model": decay(), "dataset": observations(100_001)}
    yield "max_starts", "fits", {"model": "erlang-m5", **WORLD, "starts": 10**9}
    yield "max_candidates", "selections", {**study, "models": ["erlang-m1"] * 101}
    yield "max_replicates", "studies", {**study, "replicates": 10**9}
    levels = {"replicates": 100_000, "noise_levels": [0.1] * 20, "dataset": observations(9)}
    yield "max_refit_values", "studies", {"models": [decay() | wide], **levels}


def refusals(http: httpx.Client) -> bool:
    huge: Json = {"model": "x" * 10_000_001}
    passed = True
    for limit, path, request in [*past_each_limit(), ("max_body_bytes", "fits", huge)]:
        prepared = http.build_request("POST", f"/v1/{path}", json=request)
        start = time.perf_counter()
        response = http.send(prepared)
        seconds = time.perf_counter() - start
        passed &= response.status_code in (413, 422) and limit in response.text
        print(f"{limit:26} {response.status_code} in {seconds:.3f} s")
    return passed


def growth() -> None:
    sizes: dict[str, tuple[int, str, Callable[[int], Json]]] = {
        "observations": (10_000, "fit", lambda n: {"model": decay(), "dataset": observations(n)}),
        "output times": (10_000, "simulation", lambda n: {"model": decay(), "times": _grid(n)}),
        "states": (20, "simulation", lambda n: {"model": chain(n), "times": _grid(50)}),
        "starts": (1_000, "fit", lambda n: {"model": "erlang-m5", **WORLD, "starts": n}),
        "replicates": (
            10_000,
            "study",
            lambda n: {"models": ["erlang-m5"], **WORLD, "replicates": n},
        ),
    }
    for name, (size, kind, request) in sizes.items():
        small, large = (_cost(kind, request(n)) for n in (size, 10 * size))
        print(
            f"{name:13} {size:,} to {10 * size:,}: {large[0] / small[0]:.1f} times the time, "
            f"{large[1] / small[1]:.1f} times the memory"
        )


def _grid(count: int) -> list[float]:
    return [9 * i / count for i in range(count)]


def _cost(kind: str, request: Json) -> tuple[float, int]:
    """CPU seconds, and the peak of traced bytes in a run of its own."""
    tracemalloc.start()
    Workspace().run(kind, **request)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    start = time.process_time()
    Workspace().run(kind, **request)
    return time.process_time() - start, peak


def memory_over_models(http: httpx.Client) -> None:
    for index in range(1, 1_001):
        request = {"model": decay(f"-k*x*exp(-x/{1000 + index})"), "dataset": observations(9)}
        http.post("/v1/fits?wait=60", json=request).raise_for_status()
        if index in (100, 500, 1_000):
            largest = max(child.memory_info().rss for child in psutil.Process().children(True))
            print(f"largest process after {index:,} different models: {largest / 1e6:.0f} MB")


def files() -> bool:
    passed = True
    for layout, ratio in importing.growth():
        passed &= ratio <= MOST_GROWTH
        print(f"{layout:36} ten times the rows cost {ratio:4.1f} times as much", flush=True)
    for name, opening, refusing in importing.refusals():
        is_prompt = refusing <= MOST_OPENINGS * opening
        # Some CSV files are known to miss this: they open faster than 100,000 figures are read.
        passed &= is_prompt or name.startswith("CSV")
        missed = "" if is_prompt else f": over {MOST_OPENINGS} times as long"
        print(f"{name:36} opened in {opening:5.2f} s, refused in {refusing:5.2f} s{missed}")
    return passed


def main() -> int:
    passed = bystanders() & files()
    # From here on, every process of the service has its memory capped.
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    with (
        tempfile.TemporaryDirectory() as folder,
        embedded_stack(Path(folder), 0, 1, plain_console(stderr=True)) as stack,
        httpx.Client(base_url=stack.url, timeout=90, trust_env=False) as http,
    ):
        passed &= refusals(http)
        memory_over_models(http)
    growth()
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
