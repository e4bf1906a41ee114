"""Clients that behave as a dashboard should: submit with a key, retry, and poll with an ETag."""

import asyncio
import random
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import httpx

from benchmarks.soak.workload import Order

POLL_SECONDS = 0.5
Job = dict[str, Any]


@dataclass
class Excuse:
    """A time in which a 503 with this code is the right answer."""

    code: str
    since: float
    until: float


@dataclass
class Traffic:
    """What all the clients have seen."""

    statuses: Counter[int] = field(default_factory=Counter)
    broken_connections: int = 0
    ended: dict[int, Job] = field(default_factory=dict)
    """By order number, each job as it was first seen to have ended."""
    refusals: list[str] = field(default_factory=list)
    excuses: list[Excuse] = field(default_factory=list)
    server_errors: list[str] = field(default_factory=list)
    """The answers of 500 and above that have no excuse."""
    spells_unnoticed: int = 0
    """Read-only spells that /readyz did not name."""

    def note(self, response: httpx.Response, sent: float) -> None:
        self.statuses[response.status_code] += 1
        if response.is_server_error and not self._is_excused(response, sent):
            request = response.request
            self.server_errors.append(
                f"{request.method} {request.url.path}: {response.status_code} {response.text}"
            )

    def _is_excused(self, response: httpx.Response, sent: float) -> bool:
        code = None
        with suppress(ValueError):
            code = response.json().get("code")
        request = response.request
        is_read = request.method == "GET" and request.url.path != "/readyz"
        if response.status_code != 503 or (is_read and code == "database_read_only"):
            return False
        now = time.monotonic()
        return any(
            one.code == code and one.since < now and sent < one.until for one in self.excuses
        )


@dataclass(frozen=True)
class Client:
    http: httpx.AsyncClient
    urls: list[str]
    traffic: Traffic
    draw: random.Random

    async def send_once(
        self, method: str, path: str, headers: dict[str, str], body: Job | None = None
    ) -> httpx.Response:
        """Try one API or the other until one answers. The caller bounds the time."""
        while True:
            url, sent = self.draw.choice(self.urls) + path, time.monotonic()
            try:
                response = await self.http.request(method, url, headers=headers, json=body)
            except httpx.TransportError:
                self.traffic.broken_connections += 1
                await asyncio.sleep(POLL_SECONDS)
            else:
                self.traffic.note(response, sent)
                return response

    async def send(
        self, method: str, path: str, headers: dict[str, str], body: Job | None = None
    ) -> httpx.Response:
        while (response := await self.send_once(method, path, headers, body)).is_server_error:
            await asyncio.sleep(POLL_SECONDS)
        return response

    async def run(self, number: int, order: Order) -> None:
        """See one order through to its end."""
        key = {"Idempotency-Key": f"soak-{number}"}
        response = await self.send("POST", f"/v1/{order.path}", key, order.request)
        unchanged: dict[str, str] = {}
        while not response.is_error:
            if response.status_code != httpx.codes.NOT_MODIFIED:
                job = response.json()
                if job["status"] not in {"queued", "running"}:
                    self.traffic.ended[number] = job
                    return
                if tag := response.headers.get("ETag"):
                    unchanged = {"If-None-Match": tag}
            await asyncio.sleep(POLL_SECONDS)
            response = await self.send("GET", job["url"], unchanged)
        self.traffic.refusals.append(f"order {number}: {response.status_code} {response.text}")
