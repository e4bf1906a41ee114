"""One pass of the workload through a cluster."""

import asyncio
import itertools
import random
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

import httpx

from benchmarks.soak.clients import Client, Job, Traffic
from benchmarks.soak.cluster import Cluster, running_cluster
from benchmarks.soak.databases import Scratch, row_counts, scratch_database
from benchmarks.soak.spells import Spell, spells
from benchmarks.soak.workload import BASE_FIT, Order, orders

_BASE = -1
_SPELL_SECONDS = (2, 6)


@dataclass(frozen=True)
class Plan:
    jobs: int
    clients: int
    seed: int
    max_seconds: float
    server: str | None
    own_server: bool
    kill_seconds: float
    """The mean time between kills."""
    spell_seconds: float
    """The mean time between spells."""


@dataclass
class Outcome:
    traffic: Traffic = field(default_factory=Traffic)
    kills: Counter[str] = field(default_factory=Counter)
    spells: dict[str, int] = field(default_factory=dict)
    """How often each kind that could strike did so."""
    crashes: list[str] = field(default_factory=list)
    seconds: float = 0
    timed_out: bool = False
    reread: dict[int, Job] = field(default_factory=dict)
    """The jobs once more, after all have ended."""
    rows: dict[str, int] = field(default_factory=dict)


def run(plan: Plan, folder: Path, *, disturbed: bool) -> Outcome:
    folder.mkdir()
    outcome = Outcome()
    with scratch_database(folder, plan.server, plan.own_server) as database:
        with running_cluster(folder, database.url) as cluster:
            drive = _drive(plan, cluster, database, outcome, disturbed)
            try:
                asyncio.run(asyncio.wait_for(drive, plan.max_seconds))
            except TimeoutError:
                outcome.timed_out = True
        outcome.rows = row_counts(database.url)
    return outcome


async def _drive(
    plan: Plan, cluster: Cluster, database: Scratch, outcome: Outcome, disturbed: bool
) -> None:
    async with AsyncExitStack() as held:
        # One context for all, since making one reads every certificate on the machine.
        context = httpx.create_ssl_context()
        clients = []
        for number in range(plan.clients):
            http = httpx.AsyncClient(timeout=60, trust_env=False, verify=context)
            await held.enter_async_context(http)
            clients.append(Client(http, cluster.urls, outcome.traffic, random.Random(number)))
        await _until_ready(cluster, clients[0].http, outcome)
        await clients[0].run(_BASE, BASE_FIT)
        fit_id = outcome.traffic.ended.pop(_BASE)["id"]
        waiting = enumerate(orders(plan.jobs, plan.seed, fit_id))
        began = time.monotonic()
        async with asyncio.TaskGroup() as group:
            troubles = []
            if disturbed:
                kinds = spells(cluster, database, clients[0])
                troubles.append(group.create_task(_kill(plan, cluster, outcome)))
                troubles.append(group.create_task(_cast(plan, kinds, outcome)))
            await asyncio.gather(*(_work(client, waiting) for client in clients))
            for trouble in troubles:
                trouble.cancel()
        outcome.seconds = time.monotonic() - began
        await _until_ready(cluster, clients[0].http, outcome)
        for number, job in outcome.traffic.ended.items():
            outcome.reread[number] = (await clients[0].send("GET", job["url"], {})).json()


async def _until_ready(cluster: Cluster, http: httpx.AsyncClient, outcome: Outcome) -> None:
    while True:
        outcome.crashes += cluster.revive()
        with suppress(httpx.TransportError):
            if all([(await http.get(f"{url}/readyz")).is_success for url in cluster.urls]):
                return
        await asyncio.sleep(0.25)


async def _work(client: Client, waiting: Iterator[tuple[int, Order]]) -> None:
    for number, order in waiting:
        await client.run(number, order)


async def _kill(plan: Plan, cluster: Cluster, outcome: Outcome) -> None:
    draw = random.Random(plan.seed)
    while True:
        await asyncio.sleep(plan.kill_seconds * draw.uniform(0.5, 1.5))
        outcome.crashes += cluster.revive()
        outcome.kills[cluster.kill_one(draw)] += 1


async def _cast(plan: Plan, kinds: dict[str, Spell], outcome: Outcome) -> None:
    """Each kind in turn, while the kills go on. The first round is at once, for short soaks."""
    draw = random.Random(plan.seed)
    outcome.spells = dict.fromkeys(kinds, 0)
    for number, name in enumerate(itertools.cycle(kinds)):
        if number >= len(kinds):
            await asyncio.sleep(plan.spell_seconds * draw.uniform(0.5, 1.5))
        async with kinds[name]():
            outcome.spells[name] += 1
            await asyncio.sleep(draw.uniform(*_SPELL_SECONDS))
