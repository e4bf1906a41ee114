"""`python -m benchmarks.storage`: what jobs with many subjobs cost on the largest data set.

It prints the table of docs/storage.md, and fails if a submission stores the data too often.
"""

import argparse
import os
import resource
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from typing import Any
from unittest.mock import create_autospec

import numpy as np
from sqlalchemy import select

from benchmarks.timing import timed
from hivfit.analysis.registry import ANALYSES
from hivfit.data.dataset import Dataset, Series
from hivfit_migrations.runner import migrate
from hivfit_store.broker import Broker
from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.life_cycle.commands import submit
from hivfit_store.lookup import StoreLookup
from hivfit_store.settings import Settings
from hivfit_store.store import Store
from hivfit_store.tables import Status, chunks
from hivfit_worker.heartbeat import Heartbeat
from hivfit_worker.runner import Runner

_ROWS = 100_000
_DECAY = {
    "parameters": {"k": {"value": 0.3, "estimate": True}},
    "equations": {"x": "-k*x"},
}
# Once in the top-level job's request and once for its tree, and the ends of a backtest's prefixes.
_MOST_COPIES = 4


def _models(count: int) -> list[dict[str, Any]]:
    """They differ, or their results would be shared too."""
    return [{**_DECAY, "name": f"decay-{n}", "states": {"x": 100 + n / 100}} for n in range(count)]


def _backtest(models: int, origins: int) -> dict[str, Any]:
    times = np.linspace(5, 9.9, origins).tolist()
    return {"models": _models(models), "origins": times, "horizon": 0.001, "replicates": 40}


_JOBS: dict[str, tuple[str, dict[str, Any]]] = {
    "a selection of 50 models": ("selection", {"models": _models(50)}),
    "a study of 50 models": (
        "study",
        {"models": _models(50), "noise_levels": [0.05], "replicates": 8},
    ),
    "a backtest of 10 models at 5 origins": ("backtest", _backtest(10, 5)),
    "a backtest of 1 model at 50 origins": ("backtest", _backtest(1, 50)),
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory: int
    """How far the submission raised the process's peak."""
    data: int
    submitted: int
    ended: int | None


def _dataset() -> Dataset:
    time = np.linspace(0, 10, _ROWS)
    value = 100 * np.exp(-time / 2) + np.random.default_rng(0).normal(size=_ROWS)
    return Dataset(name="large", series={"x": Series(time=time.tolist(), value=value.tolist())})


def _bytes_in_use(store: Store) -> int:
    with store.database.read() as connection:
        pages, free, size = (
            connection.exec_driver_sql(f"PRAGMA {name}").scalar_one()
            for name in ("page_count", "freelist_count", "page_size")
        )
    return int((pages - free) * size)


def _peak() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


@contextmanager
def _new_store() -> Iterator[Store]:
    """Without a broker: `_run` finds the chunks in the database."""
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Store(Settings(database_url=f"sqlite:///{folder}/hivfit.db"), ANALYSES)) as store,
    ):
        store.broker = create_autospec(Broker, instance=True)
        migrate(store.database)
        yield store


def _run(store: Store, job_id: str) -> None:
    runner = Runner(store, Heartbeat(store))
    while (job := store.jobs.brief(DEFAULT_OWNER, job_id)).active:
        with store.database.read() as connection:
            waiting = connection.scalars(
                select(chunks.c.id).where(chunks.c.status == Status.QUEUED)
            ).all()
        for chunk_id in waiting:
            runner.run(chunk_id)
    if job.error:
        raise RuntimeError(job.error.detail)


def _measure(name: str, to_the_end: bool) -> Cost:
    kind, fields = _JOBS[name]
    analysis = ANALYSES[kind]
    request = analysis.request_type(**fields, dataset="large", starts=1)
    with _new_store() as store:
        store.datasets.add(DEFAULT_OWNER, _dataset())
        empty, peak = _bytes_in_use(store), _peak()
        resolve = partial(analysis.resolve, request, StoreLookup(store, DEFAULT_OWNER))
        job_id, seconds = timed(lambda: submit(store, DEFAULT_OWNER, kind, resolve()))
        memory, submitted, ended = _peak() - peak, _bytes_in_use(store) - empty, None
        if to_the_end:
            _run(store, job_id)
            ended = _bytes_in_use(store) - empty
        data = store.datasets.size(DEFAULT_OWNER, "large")
    return Cost(seconds, memory, data, submitted, ended)


def _megabytes(size: int | None) -> str:
    return "-" if size is None else f"{size / 1e6:,.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.storage", description=__doc__)
    parser.add_argument("--to-the-end", action="store_true", help="run the jobs too")
    to_the_end = parser.parse_args().to_the_end
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print("| job | CPU s to submit | MB of memory | MB stored at submission | MB when ended |")
    print("| --- | --- | --- | --- | --- |")
    untrue = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        for name in _JOBS:
            cost = fresh.submit(_measure, name, to_the_end).result()
            sizes = " | ".join(map(_megabytes, (cost.memory, cost.submitted, cost.ended)))
            print(f"| {name} | {cost.seconds:.2f} | {sizes} |", flush=True)
            if cost.submitted > _MOST_COPIES * cost.data:
                untrue.append(f"Not true in this run: {name} stores under {_MOST_COPIES} copies.")
    print(f"\nThe data set has {_ROWS:,} rows and {_megabytes(cost.data)} MB.")
    if untrue:
        sys.exit("\n".join(untrue))


if __name__ == "__main__":
    main()
