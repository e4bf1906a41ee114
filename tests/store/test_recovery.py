from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import redis
from sqlalchemy import select, update

from hivfit_store.broker import queue_name
from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.jobs.turns import WINDOW
from hivfit_store.life_cycle import recovery
from hivfit_store.life_cycle.leases import Leases
from hivfit_store.store import Store
from hivfit_store.tables import chunks, jobs
from tests.support.backends import changed, empty_broker
from tests.support.manual import drain, job, queued, result, start, subjobs
from tests.support.toys import TOYS, bundle, squares


def let_pass(store, seconds):
    """Move every stored time back, which to the store is the same as waiting."""
    with store.database.write() as connection:
        for column in (chunks.c.published, chunks.c.lease_ends, jobs.c.deadline):
            times = update(column.table).where(column > 0)
            connection.execute(times.values({column: column - seconds}))


def queue_length(store, lane=0):
    with redis.Redis.from_url(store.settings.broker_url) as client:
        return client.llen(store.settings.broker_prefix + queue_name(lane))


def test_an_expired_lease_passes_to_another_worker_and_the_first_is_ignored(store):
    job_id = start(store, squares(3, most=3))
    leases = Leases(store)
    first = leases.claim(queued(store)[0])
    let_pass(store, 31)
    recovery.requeue_expired_leases(store)
    second = leases.claim(first.chunk_id)

    assert (first.attempt, second.attempt) == (1, 2)
    assert not leases.renew(first)
    assert leases.keep_output(first, first.chunk, b"0 999") is None
    assert leases.keep_output(second, second.chunk, b"0 5").chunk is None
    assert store.jobs.outputs(job_id) == [b"0 5"]


def test_a_renewed_lease_is_left_alone(store):
    start(store, squares(1))
    lease = Leases(store).claim(queued(store)[0])
    let_pass(store, 20)
    assert Leases(store).renew(lease)
    let_pass(store, 20)
    recovery.requeue_expired_leases(store)
    assert queued(store) == []


def test_a_lost_combine_step_is_run_again(store):
    job_id = start(store, squares(3, most=3))
    lease = Leases(store).claim(queued(store)[0])
    Leases(store).keep_output(lease, lease.chunk, b"0 5")
    let_pass(store, 31)
    recovery.requeue_expired_leases(store)
    drain(store)
    assert result(store, job_id)["total"] == 5


def test_a_chunk_that_loses_three_workers_fails_its_job(store):
    job_id = start(store, squares(1))
    for _ in range(3):
        Leases(store).claim(queued(store)[0])
        let_pass(store, 31)
        recovery.requeue_expired_leases(store)
    assert job(store, job_id).error.code == "worker_lost"


def test_the_time_limit_runs_from_the_start_and_covers_subjobs(store):
    job_id = start(store, bundle(squares(2)))
    let_pass(store, 3601)
    Leases(store).claim(queued(store)[0])
    recovery.end_overdue_jobs(store)
    assert job(store, job_id).status == "running"

    let_pass(store, 3601)
    recovery.end_overdue_jobs(store)
    assert job(store, job_id).error.code == "time_limit_exceeded"
    assert subjobs(store, job_id)[0].status == "cancelled"


def test_waiting_for_a_turn_does_not_count_towards_the_time_limit(store):
    job_id = start(store, bundle(squares(3)))
    leases = Leases(store)
    for _ in range(2):
        lease = leases.claim(queued(store)[0])
        let_pass(store, 1500)
        leases.keep_output(lease, lease.chunk, b"0 0")
        let_pass(store, 86_400)
        recovery.end_overdue_jobs(store)
        assert job(store, job_id).status == "running"

    leases.claim(queued(store)[0])
    let_pass(store, 700)
    recovery.end_overdue_jobs(store)
    assert job(store, job_id).error.code == "time_limit_exceeded"


def test_the_time_limit_runs_on_while_any_part_is_at_work(store):
    job_id = start(store, bundle(squares(2), squares(2)))
    leases = Leases(store)
    first, _ = leases.claim(queued(store)[0]), leases.claim(queued(store)[-1])
    leases.keep_output(first, first.chunk, b"0 0")
    let_pass(store, 3601)
    recovery.end_overdue_jobs(store)
    assert job(store, job_id).error.code == "time_limit_exceeded"


def test_reconcilers_that_run_at_once_make_each_repair_once(store):
    for _ in range(10):
        start(store, squares(1))
    for chunk_id in queued(store):
        Leases(store).claim(chunk_id)
    for repair in (recovery.requeue_expired_leases, recovery.republish_lost_chunks):
        empty_broker(store.settings)
        let_pass(store, 31)
        with ThreadPoolExecutor(6) as threads:
            list(threads.map(repair, [store] * 6))
        assert queue_length(store) == 10
    with store.database.read() as connection:
        assert set(connection.scalars(select(chunks.c.losses))) == {1}


def test_a_long_queue_is_not_published_again(store):
    for _ in range(4):
        start(store, squares(1))
    let_pass(store, 600)
    recovery.republish_lost_chunks(store)
    assert queue_length(store) == 4


def test_lost_messages_are_published_again_even_while_others_wait(store):
    start(store, squares(4))
    let_pass(store, 60)
    empty_broker(store.settings)
    start(store, squares(1))
    for _ in range(2):
        recovery.republish_lost_chunks(store)
        assert queue_length(store) == WINDOW + 1


def test_each_lane_is_judged_by_its_own_head(store):
    for owner in ("ann", "bob"):
        store.keys.create(owner)
    start(store, squares(1), "ann")
    let_pass(store, 60)
    empty_broker(store.settings)
    for owner in ("bob", "bob", DEFAULT_OWNER):
        start(store, squares(1), owner)
        let_pass(store, 60)
    for _ in range(2):
        recovery.republish_lost_chunks(store)
        assert [queue_length(store, lane) for lane in range(3)] == [1, 1, 2]


def test_a_job_accepted_while_the_broker_is_down_is_published_later(store, tmp_path):
    with closing(Store(changed(store.settings, broker_url=f"unix://{tmp_path}/no"), TOYS)) as cut:
        start(cut, squares(2))
    assert queue_length(store) == 0
    let_pass(store, 6)
    recovery.republish_lost_chunks(store)
    assert store.broker.next_in_lane(0) == queued(store)[0]


def test_stopping_the_service_counts_against_no_job(store):
    job_id = start(store, bundle(squares(3, most=3)))
    for _ in range(4):
        Leases(store).claim(queued(store)[0])
        let_pass(store, 86_400)
        recovery.resume_after_stop(store.database)
        recovery.end_overdue_jobs(store)
    drain(store)
    assert result(store, job_id)["total"] == 5
