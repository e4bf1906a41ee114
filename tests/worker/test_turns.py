"""The order in which one worker gets through one owner's lane."""

import json

import pytest
import redis

from hivfit_store.broker import queue_name
from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.jobs.turns import WINDOW
from hivfit_store.life_cycle import recovery
from hivfit_store.life_cycle.commands import cancel
from tests.support.backends import empty_broker
from tests.support.manual import job, result, runner, start, subjobs
from tests.support.toys import bundle, squares, sum_of_squares


@pytest.fixture
def queue(store):
    with redis.Redis.from_url(store.settings.broker_url) as client:
        yield client, store.settings.broker_prefix + queue_name(0)


@pytest.fixture
def step(store, queue):
    """Call to run the message at the head of the queue. Returns how many then wait."""
    client, key = queue
    work = runner(store)

    def run_next():
        message = client.rpop(key)
        assert message, "the queue is empty, so the job would never end"
        work.run(json.loads(message)["headers"]["id"])
        return client.llen(key)

    return run_next


def steps_until_the_end(store, step, job_id):
    count = 0
    while job(store, job_id).active:
        step()
        count += 1
    return count


@pytest.mark.parametrize(
    "large", [squares(20_000), bundle(*[squares(2)] * 1000)], ids=["chunks", "subjobs"]
)
def test_a_small_job_waits_for_only_a_few_chunks_of_a_large_one(store, step, large):
    start(store, large)
    for _ in range(10):
        step()
    assert steps_until_the_end(store, step, start(store, squares(1))) == WINDOW + 1


def test_a_stream_of_small_jobs_does_not_starve_a_large_one(store, step):
    large = start(store, squares(30))
    for _ in range(30):
        steps_until_the_end(store, step, start(store, squares(1)))
    assert result(store, large)["total"] == sum_of_squares(30)


def test_later_stages_of_subjobs_do_not_widen_the_window(store, step):
    job_id = start(store, bundle(*[bundle(squares(1))] * 40))
    while job(store, job_id).active:
        assert step() <= 2 * WINDOW
    assert result(store, job_id)["errors"] == [None] * 40


def test_the_turns_of_failed_and_cancelled_subjobs_pass_to_the_others(store, step):
    job_id = start(store, bundle(bundle(squares(9)), squares(9, trouble="refuse"), squares(9)))
    cancel(store, DEFAULT_OWNER, subjobs(store, job_id)[0].id)
    steps_until_the_end(store, step, job_id)
    assert result(store, job_id)["errors"] == ["cancelled", "refused", None]


def test_a_restart_keeps_the_window(store, step):
    job_id = start(store, squares(20))
    step()
    empty_broker(store.settings)
    recovery.resume_after_stop(store.database)
    recovery.republish_lost_chunks(store)
    assert step() == WINDOW
    steps_until_the_end(store, step, job_id)
    assert result(store, job_id)["total"] == sum_of_squares(20)
