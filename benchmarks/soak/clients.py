"""Clients that behave as a dashboard should: submit with a key, retry, and poll with an ETag."""

import asyncio
import random
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import httpx

from benchmarks.soak.workload import Order

POLL_SECONDS = 0.5
Job = dict[str, Any]


@dataclass
class Traffic:
    """What all the clients have seen."""

    statuses: Counter[int] = field(default_factory=Counter)
    broken_connections: int = 0
    ended: dict[int, Job] = field(default_factory=dict)
    """By order number, each job as it was first seen to have ended."""
    refusals: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Client:
    http: httpx.AsyncClient
    urls: list[str]
    traffic: Traffic
    draw: random.Random

    async def send(
        self, method: str, path: str, headers: dict[str, str], body: Job | None = None
    ) -> httpx.Response:
        """Try one API or the other until one answers. The caller bounds the time."""
        while True:
            url = self.draw.choice(self.urls) + path
            try:
                response = await self.http.request(method, url, headers=headers, json=body)
            except httpx.TransportError:
                self.traffic.broken_connections += 1
            else:
                self.traffic.statuses[response.status_code] += 1
                if not response.is_server_error:
                    return response
            await asyncio.sleep(POLL_SECONDS)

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
