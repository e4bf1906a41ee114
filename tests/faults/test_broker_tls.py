"""`rediss://`, on a Redis of the test's own with a certificate made for it."""

import os
import shutil
import socket
import subprocess
from contextlib import closing

import pytest

from hivfit_store.broker import Broker
from hivfit_store.store import Store
from tests.support.backends import broker_answers, changed
from tests.support.manual import job, result, start
from tests.support.processes import eventually, started
from tests.support.toy_worker import toy_worker
from tests.support.toys import TOYS, squares


@pytest.fixture
def tls(tmp_path):
    """The server's URL and its certificate. The embedded broker is built without TLS."""
    if not (shutil.which("redis-server") and shutil.which("openssl")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            "redis-server or openssl is not on PATH"
        )
    make = (
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -days 1 "
        "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(make.split(), cwd=tmp_path, check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    serve = (
        f"redis-server --bind 127.0.0.1 --port 0 --tls-port {port} --tls-cert-file cert.pem "
        "--tls-key-file key.pem --tls-auth-clients no --logfile redis.log"
    )
    url = f"rediss://127.0.0.1:{port}"
    with started(serve.split(), cwd=tmp_path):
        eventually(lambda: broker_answers(f"{url}?ssl_cert_reqs=none"), "the broker answers")
        yield url, tmp_path / "cert.pem"


def test_tls_options_reach_both_clients(settings, tls, tmp_path):
    url, certificate = tls
    trust = f"ssl_ca_certs={certificate}"
    # A database each, as kombu shares connections among URLs that differ only in these options.
    for db, (query, arrives) in enumerate(
        [("", False), ("ssl_cert_reqs=none", True), (trust, True)]
    ):
        with (
            closing(Broker(changed(settings, broker_url=f"{url}/{db}?{query}"))) as sender,
            closing(Broker(changed(settings, broker_url=f"{url}/{db}?{trust}"))) as reader,
        ):
            sender.publish(0, ["chunk"])
            assert (reader.next_in_lane(0) == "chunk") == arrives
    trusting = changed(settings, broker_url=f"{url}/3?{trust}")
    with closing(Store(trusting, TOYS)) as store, toy_worker(trusting, 1, tmp_path / "log"):
        job_id = start(store, squares(5))
        eventually(lambda: not job(store, job_id).active, "the job ends")
        assert result(store, job_id)["total"] == 30
