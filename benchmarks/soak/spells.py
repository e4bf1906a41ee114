"""Faults that last some seconds, in which a server answers but refuses to write."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from functools import partial

import psycopg
import redis

from benchmarks.soak.clients import Client, Excuse
from benchmarks.soak.cluster import Cluster, reserved_port
from benchmarks.soak.databases import Scratch

Spell = Callable[[], AbstractAsyncContextManager[None]]

_SETTING = "default_transaction_read_only"


def spells(cluster: Cluster, database: Scratch, client: Client) -> dict[str, Spell]:
    """All that can strike this cluster, by name."""
    found: dict[str, Spell] = {
        "Redis failover": partial(_replica, cluster.broker_url),
        "Redis over maxmemory": partial(_out_of_memory, cluster.broker_url),
    }
    if database.server:
        found["read-only database"] = partial(_read_only, database, client)
    return found


@asynccontextmanager
async def _broker_told(url: str, commands: Sequence[str], undo: str) -> AsyncIterator[None]:
    """The broker may be killed at any time, and then comes back as it first was."""
    with redis.Redis.from_url(url) as broker:

        def tell(command: str) -> bool:
            with suppress(redis.ConnectionError):
                broker.execute_command(*command.split())
                return True
            return False

        try:
            while not all(map(tell, commands)):
                await asyncio.sleep(0.1)
            yield
        finally:
            tell(undo)


@asynccontextmanager
async def _replica(url: str) -> AsyncIterator[None]:
    """As Sentinel demotes a master. The new master's port is ours, and never answers."""
    with reserved_port() as port:
        demote = [
            f"REPLICAOF 127.0.0.1 {port}",
            "CLIENT KILL TYPE normal",
            "CLIENT KILL TYPE pubsub",
        ]
        async with _broker_told(url, demote, "REPLICAOF NO ONE"):
            yield


def _out_of_memory(url: str) -> AbstractAsyncContextManager[None]:
    return _broker_told(url, ["CONFIG SET maxmemory 1"], "CONFIG SET maxmemory 0")


@asynccontextmanager
async def _read_only(database: Scratch, client: Client) -> AsyncIterator[None]:
    excuse = Excuse("database_read_only", time.monotonic(), math.inf)
    client.traffic.excuses.append(excuse)
    try:
        _set_read_only(database, client, "on")
        answer = await client.send_once("GET", "/readyz", {})
        client.traffic.spells_unnoticed += answer.json().get("code") != excuse.code
        yield
    finally:
        _set_read_only(database, client, "off")
        excuse.until = time.monotonic()


def _set_read_only(database: Scratch, client: Client, value: str) -> None:
    assert database.server
    with psycopg.connect(database.server, autocommit=True) as admin:
        if database.has_server_to_itself:
            admin.execute(f"ALTER SYSTEM SET {_SETTING} = {value}")
            admin.execute("SELECT pg_reload_conf()")
            while admin.execute(f"SHOW {_SETTING}").fetchone() != (value,):
                time.sleep(0.01)
            # The sessions are told one after another.
            time.sleep(0.1)
            return
        admin.execute(f"ALTER DATABASE {database.name} SET {_SETTING} = {value}")
        if value == "on":
            # A database's setting reaches only new sessions, so requests under way are cut.
            began = time.monotonic()
            cut = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s"
            admin.execute(cut, [database.name])
            client.traffic.excuses.append(Excuse("database_unavailable", began, began + 1))
