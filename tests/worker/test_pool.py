"""A real Celery worker on a real broker, with analyses that misbehave on request."""

import json
import shutil
from contextlib import ExitStack, closing
from functools import partial

import psutil
import pytest
from sqlalchemy import func, select, update

from hivfit_cli.stack.broker import EmbeddedBroker, private_folder
from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.life_cycle.commands import cancel
from hivfit_store.store import Store
from hivfit_store.tables import chunks, jobs
from tests.support.backends import changed, empty_broker
from tests.support.manual import job, queued, result, start, subjobs
from tests.support.processes import eventually, is_alive, started
from tests.support.toy_worker import is_tracker, toy_worker, toys
from tests.support.toys import TOYS, bundle, squares, sum_of_squares

SHORT_LEASE = 8
"""For the tests that outlast a lease. A busy machine must not be able to make one lapse."""


@pytest.fixture
def system():
    """This one. The slow tests run this file again as on macOS."""


@pytest.fixture
def work(settings, tmp_path, system):
    """Call to start a worker, whose leases never run out by themselves unless that is asked."""
    with ExitStack() as held:

        def start_worker(processes=1, load=toys, **values):
            brisk = changed(settings, **{"lease_seconds": 3600, "republish_seconds": 0.2, **values})
            return held.enter_context(toy_worker(brisk, processes, tmp_path / "log", system, load))

        yield start_worker


@pytest.fixture
def diary(tmp_path):
    return tmp_path / "diary"


def ended(store, job_id):
    eventually(lambda: not job(store, job_id).active, "the job ends")
    return job(store, job_id)


def process_at_work(diary):
    pid = eventually(lambda: diary.exists() and diary.read_text(), "the chunk runs")
    return psutil.Process(int(pid))


def own_children(worker):
    """Without the process that billiard adds to those that it spawns."""
    return [one for one in worker.children() if not is_tracker(one)]


def lease_end(store):
    with store.database.read() as connection:
        return connection.scalar(select(func.max(chunks.c.lease_ends)))


def see_renewals(store, seconds):
    """Wait until the running chunk's lease has been renewed more than `seconds` from now."""
    first = lease_end(store)
    eventually(lambda: (lease_end(store) or 0) > first + seconds, "the lease is renewed")


def assert_a_worker_is_free(store):
    assert result(store, ended(store, start(store, squares(4))).id)["total"] == 14


def test_processes_share_a_nested_job_and_repeated_messages_do_nothing(store, work, diary):
    job_id = start(store, bundle(bundle(squares(40, diary=str(diary))), squares(50, most=7)))
    store.broker.publish(0, queued(store))
    work(processes=3)
    ended(store, job_id)
    assert result(store, job_id)["total"] == sum_of_squares(40) + sum_of_squares(50)
    assert len(diary.read_text().split()) == 1


def test_owners_take_turns_however_many_jobs_each_has_queued(store, work):
    for owner in ("ann", "bob"):
        store.keys.create(owner)
    for _ in range(100):
        start(store, squares(1), "ann")
    for _ in range(2):
        start(store, squares(1), "bob")
    work(republish_seconds=3600)
    begun = select(jobs.c.owner).where(jobs.c.status != "queued").order_by(jobs.c.started_at)
    with store.database.read() as connection:
        eventually(lambda: len(connection.scalars(begun).all()) >= 6, "six jobs have begun")
        order = connection.scalars(begun).all()[:6]
    assert order in (["ann", "bob"] * 2 + ["ann"] * 2, ["bob", "ann"] * 2 + ["ann"] * 2)


def test_a_job_whose_messages_were_lost_still_runs(store, work):
    job_id = start(store, squares(5))
    empty_broker(store.settings)
    work()
    assert result(store, ended(store, job_id).id)["total"] == 30


def test_the_heartbeat_keeps_a_chunk_that_outlasts_its_lease(store, work, diary):
    job_id = start(store, squares(3, trouble="wait", diary=str(diary)))
    work(processes=2, lease_seconds=SHORT_LEASE)
    process = process_at_work(diary)
    see_renewals(store, SHORT_LEASE + 1)
    assert diary.read_text().split() == [str(process.pid)]
    diary.unlink()
    assert result(store, ended(store, job_id).id)["total"] == 5
    assert not diary.exists()


def test_the_chunk_of_a_killed_process_is_run_again_without_waiting_for_its_lease(
    store, work, diary
):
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


@pytest.mark.parametrize("trouble", ["hang", "hog"])
def test_cancelling_stops_a_chunk_that_would_never_end(store, work, diary, trouble, tmp_path):
    job_id = start(store, squares(1, trouble=trouble, diary=str(diary)))
    work()
    process = process_at_work(diary)
    cancel(store, DEFAULT_OWNER, job_id)
    assert_a_worker_is_free(store)
    assert not is_alive(process)
    eventually(lambda: "Replacing" in (tmp_path / "log").read_text(), "the watchdog has told of it")
    lines = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    assert [line["job_id"] for line in lines if "Replacing" in line["message"]] == [job_id]
    assert "error" not in {line["level"] for line in lines}


def test_a_chunk_that_holds_the_gil_keeps_its_lease_even_if_the_watchdog_dies(store, work, diary):
    job_id = start(store, squares(1, trouble="hog", diary=str(diary)))
    worker = psutil.Process(work(lease_seconds=SHORT_LEASE).pid)
    process = process_at_work(diary)
    [watchdog] = set(own_children(worker)) - {process}
    watchdog.kill()
    see_renewals(store, SHORT_LEASE + 1)
    assert diary.read_text().split() == [str(process.pid)]
    cancel(store, DEFAULT_OWNER, job_id)
    eventually(lambda: not is_alive(process), "the work stops")


def test_a_new_watchdog_renews_a_lease_that_ran_out_while_it_loaded(store, work, diary):
    start(store, squares(1, trouble="wait", diary=str(diary)))
    worker = psutil.Process(work().pid)
    process = process_at_work(diary)
    [watchdog] = set(own_children(worker)) - {process}
    worker.suspend()
    watchdog.kill()
    eventually(lambda: not is_alive(watchdog), "the watchdog has ended")
    with store.database.write() as connection:
        connection.execute(update(chunks).values(lease_ends=1))
    worker.resume()
    eventually(lambda: lease_end(store) > 1, "the chunk has a lease again")
    assert diary.read_text().split() == [str(process.pid)]
    assert is_alive(process)


def test_sigterm_lets_the_running_chunk_end_and_takes_no_other(store, work, diary):
    running = start(store, squares(1, trouble="wait", diary=str(diary)))
    worker = work()
    process_at_work(diary)
    family = psutil.Process(worker.pid).children()
    waiting = start(store, squares(3))
    worker.terminate()
    see_renewals(store, 4)
    diary.unlink()
    worker.join(60)
    assert worker.exitcode == 0
    assert [job(store, found).status for found in (running, waiting)] == ["succeeded", "queued"]
    eventually(lambda: not any(map(is_alive, family)), "all its processes have ended")
    work()
    assert result(store, ended(store, waiting).id)["total"] == 5


def test_no_process_outlives_a_killed_parent_and_its_chunk_is_queued_again(store, work, diary):
    start(store, squares(1, trouble="hog", diary=str(diary)))
    worker = work(processes=2)
    process_at_work(diary)
    family = psutil.Process(worker.pid).children()
    worker.kill()
    eventually(lambda: not any(map(is_alive, family)), "all its processes have ended")
    diary.unlink()
    work()
    process_at_work(diary)


def test_a_process_ends_even_if_the_watchdog_is_killed_with_the_parent(store, work, diary):
    start(store, squares(1, trouble="hang", diary=str(diary)))
    worker = psutil.Process(work().pid)
    process = process_at_work(diary)
    [watchdog] = set(own_children(worker)) - {process}
    watchdog.suspend()
    worker.kill()
    watchdog.kill()
    eventually(lambda: not is_alive(process), "the work stops")


def test_a_process_that_cannot_start_says_why_and_is_replaced(store, work, diary, tmp_path):
    diary.touch()
    work(load=partial(toys, unless=diary))
    log = tmp_path / "log"
    eventually(
        lambda: log.exists() and "could not start" in log.read_text(), "a process has failed"
    )
    diary.unlink()
    assert_a_worker_is_free(store)


def test_the_log_of_a_fault_names_the_job_and_its_root(store, work, tmp_path):
    root = start(store, bundle(squares(1, trouble="fault")))
    work()
    ended(store, root)
    lines = map(json.loads, (tmp_path / "log").read_text().splitlines())
    [line] = [line for line in lines if line["level"] == "error"]
    assert (line["job_id"], line["root_job_id"]) == (subjobs(store, root)[0].id, root)
    assert "KeyError" in line["exception"]


@pytest.mark.parametrize("trouble", ["hang", "hog"])
def test_the_time_limit_stops_a_chunk_that_would_never_end(store, work, diary, trouble):
    job_id = start(store, squares(1, trouble=trouble, diary=str(diary)))
    work(max_job_seconds=600)
    process = process_at_work(diary)
    with store.database.write() as connection:
        connection.execute(update(jobs).values(deadline=jobs.c.deadline - 600))
    error = ended(store, job_id).error
    assert error.code == "time_limit_exceeded"
    assert "HIVFIT_MAX_JOB_SECONDS" in error.detail
    assert_a_worker_is_free(store)
    assert not is_alive(process)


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
