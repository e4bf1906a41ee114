"""A broker's URL means the same to redis-py and to kombu, or is refused at the start."""

import shutil
import socket
from contextlib import closing

import pytest
import redis

from hivfit_cli.stack.broker import EmbeddedBroker, private_folder
from hivfit_store.broker import Broker, celery_app
from hivfit_store.errors import SetupError
from hivfit_store.settings import read_settings
from hivfit_store.store import Store
from tests.support.backends import broker_answers, changed
from tests.support.manual import job, result, start
from tests.support.processes import eventually, started
from tests.support.toy_worker import toy_worker
from tests.support.toys import TOYS, squares

PASSWORD, ESCAPED = "se;cr/et?#@", "se;cr%2Fet%3F%23%40"


@pytest.fixture(scope="module")
def places():
    """The port and the socket of a broker that has a password."""
    broker = EmbeddedBroker(private_folder())
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    more = ["--port", str(port), "--bind", "127.0.0.1", "--requirepass", PASSWORD]
    with started([*broker.command(), *more]):
        eventually(lambda: broker_answers(f"{broker.url}?password={ESCAPED}"), "it answers")
        yield {"port": port, "socket": broker.socket, "password": ESCAPED}
    shutil.rmtree(broker.folder)


def with_broker(url):
    return read_settings(database_url="sqlite:///unused", broker_url=url)


@pytest.mark.parametrize(
    ("form", "db"),
    [
        ("redis://:{password}@127.0.0.1:{port}", 0),
        ("redis://default:{password}@localhost:{port}/2", 2),
        ("redis://:{password}@127.0.0.1:{port}/2/", 2),
        ("redis://:{password}@127.0.0.1:{port}?db=3", 3),
        ("redis://127.0.0.1:{port}/0?db=3&username=default&password={password}", 3),
        ("redis://:{password}@127.0.0.1:{port}?socket_keepalive=yes&retry_on_timeout=true", 0),
        ("unix://:{password}@{socket}?db=4&socket_timeout=5&socket_connect_timeout=5", 4),
        ("redis+socket://:{password}@{socket}?client_name=me&protocol=3", 0),
    ],
)
def test_both_clients_reach_the_same_database(places, form, db):
    with (
        closing(Broker(with_broker(form.format(**places)))) as broker,
        redis.Redis(unix_socket_path=str(places["socket"]), password=PASSWORD, db=db) as server,
    ):
        server.flushall()
        broker.publish(0, ["chunk"])
        assert server.llen("hivfit:chunks.0") == 1
        assert broker.next_in_lane(0) == "chunk"


def test_a_worker_runs_a_job_on_a_url_with_options(places, settings, tmp_path):
    form = "redis://:{password}@127.0.0.1:{port}/0?db=3&socket_timeout=5&client_name=mine"
    optioned = changed(settings, broker_url=form.format(**places))
    with closing(Store(optioned, TOYS)) as store, toy_worker(optioned, 1, tmp_path / "log"):
        job_id = start(store, squares(5))
        eventually(lambda: not job(store, job_id).active, "the job ends")
        assert result(store, job_id)["total"] == 30


@pytest.mark.parametrize("query", ["", "?ssl_ca_certs=ca.pem&ssl_check_hostname=false"])
def test_certificates_are_checked_unless_the_url_says_otherwise(query):
    with celery_app(with_broker(f"rediss://[::1]:6380/1{query}")) as app:
        connection = app.connection_for_write()
    assert (connection.hostname, connection.port, connection.virtual_host) == ("::1", 6380, "1")
    given = {"ssl_ca_certs": "ca.pem", "ssl_check_hostname": False} if query else {}
    assert connection.ssl == {"ssl_cert_reqs": "required", **given}


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("redis://:secret@host?max_connections=1", "it takes db, username"),
        ("redis://:secret@host?ssl_ca_certs=ca.pem", "With redis://"),
        ("redis://host?password=a&secret=b", "%26"),
        ("redis://:12/secret@host", "%2F"),
        ("redis://:12#secret@host", "%23"),
        ("redis://:secret@host/queue", "the database's number"),
        ("redis://:secret@host?db=secret", "'db'"),
        ("redis://:secret@host?db=-1", "db to be 0 or more"),
        ("redis://:secret@host?socket_timeout=0", "socket_timeout to be above 0"),
        ("redis://:secret@host?socket_timeout=nan", "socket_timeout to be above 0"),
        ("rediss://:secret@host?ssl_cert_reqs=CERT_NONE", "none, optional or required"),
        ("unix://:secret@", "the socket's file"),
        ("unix://:secret@/socket?socket_keepalive=true", "With unix://"),
        ("unix://:secret@/socket?protocol=4", "2 or 3"),
    ],
)
def test_any_other_url_is_refused_without_its_password(url, message):
    with pytest.raises(SetupError, match=f"HIVFIT_BROKER_URL: .*{message}") as caught:
        with_broker(url)
    assert "secret" not in str(caught.value)
