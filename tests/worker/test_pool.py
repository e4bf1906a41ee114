"""A real Celery worker on a real broker, with analyses that misbehave on request."""

import shutil
import sys
from contextlib import ExitStack, closing

import psutil
import pytest

from hivfit_cli.stack.broker import EmbeddedBroker, private_folder
from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.jobs.commands import cancel
from hivfit_store.store import Store
from tests.support.backends import changed, empty_broker
from tests.support.manual import job, queued, result, start
from tests.support.processes import environment, eventually, started
from tests.support.toys import TOYS, bundle, squares, sum_of_squares


@pytest.fixture
def work(settings):
    """Call to start a worker with short leases."""
    with ExitStack() as held:

        def start_worker(processes=1, **values):
            brisk = changed(settings, lease_seconds=1, republish_seconds=0.2, **values)
            command = [sys.executable, "-m", "tests.support.toy_worker", str(processes)]
            held.enter_context(started(command, env=environment(brisk)))

        yield start_worker


@pytest.fixture
def diary(tmp_path):
    return tmp_path / "diary"


def ended(store, job_id):
    eventually(lambda: not job(store, job_id).active, "the job ends")
    return job(store, job_id)


def assert_a_worker_is_free(store):
    assert result(store, ended(store, start(store, squares(4))).id)["total"] == 14


def test_processes_share_a_nested_job_and_repeated_messages_do_nothing(store, work, diary):
    job_id = start(store, bundle(bundle(squares(40, diary=str(diary))), squares(50, most=7)))
    store.broker.publish(queued(store))
    work(processes=3)
    ended(store, job_id)
    assert result(store, job_id)["total"] == sum_of_squares(40) + sum_of_squares(50)
    assert len(diary.read_text().split()) == 1


def test_a_job_whose_messages_were_lost_still_runs(store, work):
    job_id = start(store, squares(5))
    empty_broker(store.settings)
    work()
    assert result(store, ended(store, job_id).id)["total"] == 30


def test_the_heartbeat_keeps_a_chunk_that_outlasts_its_lease(store, work, diary):
    job_id = start(store, squares(3, trouble="dawdle", diary=str(diary)))
    work(processes=2)
    assert result(store, ended(store, job_id).id)["total"] == 5
    assert len(diary.read_text().split()) == 1


def test_the_chunk_of_a_killed_process_is_run_again(store, work, diary):
    job_id = start(store, squares(5, trouble="die once", diary=str(diary)))
    work()
    assert result(store, ended(store, job_id).id)["total"] == 30
    assert len(set(diary.read_text().split())) == 2


def test_a_chunk_that_always_kills_its_process_fails_the_job(store, work, diary):
    job_id = start(store, squares(2, trouble="die", diary=str(diary)))
    work(max_worker_losses=2)
    assert ended(store, job_id).error.code == "worker_lost"
    assert len(diary.read_text().split()) == 2
    assert_a_worker_is_free(store)


def test_cancelling_stops_a_chunk_that_would_never_end(store, work, diary):
    job_id = start(store, squares(1, trouble="hang", diary=str(diary)))
    work()
    process = int(eventually(lambda: diary.exists() and diary.read_text(), "the chunk runs"))
    cancel(store, DEFAULT_OWNER, job_id)
    assert_a_worker_is_free(store)
    assert not psutil.pid_exists(process)


def test_the_time_limit_stops_a_chunk_that_would_never_end(store, work):
    job_id = start(store, squares(1, trouble="hang"))
    work(max_job_seconds=2)
    error = ended(store, job_id).error
    assert error.code == "time_limit_exceeded"
    assert "HIVFIT_MAX_JOB_SECONDS" in error.detail
    assert_a_worker_is_free(store)


def test_a_worker_waits_for_its_broker_and_outlives_a_restart_of_it(settings, work, request):
    broker = EmbeddedBroker(private_folder())
    request.addfinalizer(lambda: shutil.rmtree(broker.folder))
    work(broker_url=broker.url)
    with closing(Store(changed(settings, broker_url=broker.url), TOYS)) as store:
        for _ in range(2):
            job_id = start(store, squares(5))
            with started(broker.command()):
                assert result(store, ended(store, job_id).id)["total"] == 30
                assert_a_worker_is_free(store)
