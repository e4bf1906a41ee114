"""A real worker on brokers of the test's own, which start late, turn replica or fill up."""

import json
import shutil
from contextlib import ExitStack, closing

import psutil
import pytest
import redis

from hivfit_cli.stack.broker import EmbeddedBroker, private_folder
from hivfit_store.errors import SetupError
from hivfit_store.store import Store
from tests.support.backends import changed, embedded_broker
from tests.support.manual import job, result, start
from tests.support.processes import eventually, is_alive, started
from tests.support.toy_worker import toy_worker
from tests.support.toys import TOYS, squares


@pytest.fixture
def held():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log").touch()
    return tmp_path / "log"


@pytest.fixture
def work_on(settings, held, log):
    """Call with a broker's URL, for a store and a worker that use it."""

    def start_worker(url):
        brisk = changed(settings, broker_url=url, republish_seconds=0.2, lease_seconds=3600)
        store = held.enter_context(closing(Store(brisk, TOYS)))
        return store, held.enter_context(toy_worker(brisk, 1, log))

    return start_worker


def assert_runs(store, job_id):
    eventually(lambda: not job(store, job_id).active, "the job ends")
    assert result(store, job_id)["total"] == 30


def trouble(store):
    try:
        store.broker.check()
    except SetupError as error:
        return error.code
    return None


def levels(log):
    return {json.loads(line)["level"] for line in log.read_text().splitlines()}


def test_a_process_that_dies_before_the_broker_first_answers_is_replaced(work_on, held, log):
    broker = EmbeddedBroker(private_folder())
    held.callback(shutil.rmtree, broker.folder)
    store, worker = work_on(broker.url)
    eventually(lambda: "Cannot connect" in log.read_text(), "the worker has missed its broker")
    children = psutil.Process(worker.pid).children()
    for child in children:
        child.kill()
    eventually(lambda: not any(map(is_alive, children)), "they have ended")
    job_id = start(store, squares(5))
    with started(broker.command()):
        eventually(lambda: not (worker.is_alive() and job(store, job_id).active), "the job ends")
        assert worker.is_alive()
        assert_runs(store, job_id)


def test_a_worker_outlives_a_failover_and_follows_the_address(work_on, held, log):
    old, new = (held.enter_context(embedded_broker()) for _ in range(2))
    address = private_folder() / "master.sock"
    held.callback(shutil.rmtree, address.parent)
    address.symlink_to(old.removeprefix("unix://"))
    store, worker = work_on(f"unix://{address}")
    assert_runs(store, start(store, squares(5)))
    eventually(lambda: trouble(store) is None, "all is ready")

    # Port 0 leads nowhere, so it stays a replica without a master.
    held.enter_context(redis.Redis.from_url(old)).execute_command("REPLICAOF", "127.0.0.1", 0)
    assert trouble(store) == "broker_read_only"
    meanwhile = start(store, squares(5))
    eventually(
        lambda: log.read_text().count("Trying to re-establish") >= 2 or not worker.is_alive(),
        "the worker has been refused twice",
    )
    assert worker.is_alive()
    assert job(store, meanwhile).status == "queued"

    address.with_name("next").symlink_to(new.removeprefix("unix://"))
    address.with_name("next").replace(address)
    assert_runs(store, meanwhile)
    eventually(lambda: trouble(store) is None, "all is ready again")
    assert "critical" not in levels(log)


def test_a_client_of_the_old_master_finds_the_new_one(settings, held):
    old, new = (held.enter_context(embedded_broker()) for _ in range(2))
    address = private_folder() / "master.sock"
    held.callback(shutil.rmtree, address.parent)
    address.symlink_to(old.removeprefix("unix://"))
    moving = changed(settings, broker_url=f"unix://{address}")
    broker = held.enter_context(closing(Store(moving, TOYS))).broker
    notes = held.enter_context(held.enter_context(redis.Redis.from_url(new)).pubsub())
    notes.subscribe(settings.broker_prefix + "ended")
    assert notes.get_message(timeout=60)["type"] == "subscribe"
    broker.publish(0, ["before"])
    broker.announce(["before"])

    held.enter_context(redis.Redis.from_url(old)).execute_command("REPLICAOF", "127.0.0.1", 0)
    address.unlink()
    address.symlink_to(new.removeprefix("unix://"))
    for word in ("refused", "after"):
        broker.publish(0, [word])
        broker.announce([word])
    assert broker.next_in_lane(0) == "after"
    assert notes.get_message(timeout=60)["data"] == b"after"


def test_a_worker_empties_a_full_broker_and_goes_on_once_there_is_room(settings, work_on, held):
    url = held.enter_context(embedded_broker())
    server = held.enter_context(redis.Redis.from_url(url))
    with closing(Store(changed(settings, broker_url=url), TOYS)) as store:
        before = start(store, squares(5, most=5))
    server.config_set("maxmemory", 1)
    store, worker = work_on(url)
    assert trouble(store) == "broker_full"
    meanwhile = start(store, squares(5))
    eventually(lambda: not (worker.is_alive() and job(store, before).active), "the job ends")
    assert worker.is_alive()
    assert_runs(store, before)
    assert job(store, meanwhile).status == "queued"

    server.config_set("maxmemory", 0)
    assert_runs(store, meanwhile)
    eventually(lambda: trouble(store) is None, "all is ready")
