"""A real API whose broker answers, but refuses writes."""

import redis

from tests.support.backends import changed, embedded_broker
from tests.support.documents import WORLD_FIT
from tests.support.processes import HIVFIT, environment, started
from tests.support.service import announced_url, http_client

REFUSALS = [
    ("REPLICAOF 127.0.0.1 0", "REPLICAOF NO ONE", "broker_read_only"),
    ("CONFIG SET maxmemory 1", "CONFIG SET maxmemory 0", "broker_full"),
    (
        "CONFIG SET min-replicas-to-write 1",
        "CONFIG SET min-replicas-to-write 0",
        "broker_unavailable",
    ),
]


def test_jobs_are_accepted_and_readyz_names_the_refusal(settings):
    with embedded_broker() as url, redis.Redis.from_url(url) as server:
        env = environment(changed(settings, broker_url=url))
        with (
            started([*HIVFIT, "api", "--port", "0"], env=env) as api,
            http_client(announced_url(api)) as http,
        ):
            for fault, mend, code in REFUSALS:
                server.execute_command(*fault.split())
                assert http.post("/v1/fits", json=WORLD_FIT).status_code == 202
                [down] = http.get("/readyz").json()["down"]
                assert (down["part"], down["code"]) == ("broker", code)
                server.execute_command(*mend.split())
                assert http.get("/readyz").json()["code"] == "no_worker"
