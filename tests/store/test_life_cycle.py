from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from hivfit.analysis.protocol import Chunk
from hivfit_store import tables
from hivfit_store.errors import BusyError, ConflictError, NotFoundError
from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.life_cycle.commands import cancel, remove
from hivfit_store.life_cycle.leases import Leases
from hivfit_store.store import Store
from tests.support.backends import changed
from tests.support.manual import count_rows, drain, job, queued, result, runner, start, subjobs
from tests.support.toys import TOYS, bundle, squares, sum_of_squares


def test_a_job_goes_from_queued_through_running_to_succeeded(store):
    job_id = start(store, squares(9, most=3))
    assert (job(store, job_id).status, job(store, job_id).started_at) == ("queued", None)

    runner(store).run(queued(store)[1])
    midway = job(store, job_id)
    assert (midway.status, midway.done, midway.total) == ("running", 3, 9)

    drain(store)
    ended = job(store, job_id)
    assert result(store, job_id) == {"total": 204, "starts": [0, 3, 6], "warnings": []}
    assert ended.done == 9
    assert ended.created_at <= ended.started_at <= ended.ended_at
    assert count_rows(store, tables.chunks) == 0


def test_a_chunk_is_claimed_once_however_many_try(store):
    start(store, squares(1))
    with ThreadPoolExecutor(8) as threads:
        claims = list(threads.map(Leases(store).claim, queued(store) * 8))
    assert [claim.chunk for claim in claims if claim] == [Chunk(0, 1)]


def test_parts_that_end_together_combine_exactly_once(store):
    job_id = start(store, bundle(*(squares(6) for _ in range(6))))
    with ThreadPoolExecutor(6) as threads:
        while waiting := queued(store):
            list(threads.map(lambda chunk_id: runner(store).run(chunk_id), waiting * 2))
    assert result(store, job_id)["total"] == 6 * sum_of_squares(6)


def test_progress_adds_up_through_nested_subjobs(store):
    job_id = start(store, bundle(bundle(squares(4, most=2)), squares(3)))
    inner, other = subjobs(store, job_id)
    runner(store).run(queued(store)[0])

    standing = [job(store, found) for found in (job_id, inner.id, other.id)]
    assert [(found.status, found.done, found.total) for found in standing] == [
        ("running", 2, 9),
        ("running", 2, 5),
        ("queued", 0, 3),
    ]
    drain(store)
    assert result(store, job_id)["total"] == sum_of_squares(4) + sum_of_squares(3)


def test_failed_and_cancelled_subjobs_reach_their_parent_in_order(store):
    job_id = start(store, bundle(squares(3, trouble="refuse"), squares(4), squares(5)))
    cancel(store, DEFAULT_OWNER, subjobs(store, job_id)[2].id)
    assert job(store, job_id).done == 5
    drain(store)
    assert result(store, job_id)["errors"] == ["refused", None, "cancelled"]
    assert result(store, job_id)["total"] == sum_of_squares(4)


def test_cancelling_the_last_subjob_still_lets_the_parent_end(store):
    job_id = start(store, bundle(squares(2)))
    cancel(store, DEFAULT_OWNER, subjobs(store, job_id)[0].id)
    drain(store)
    assert result(store, job_id)["errors"] == ["cancelled"]


def test_a_failing_chunk_fails_the_job_and_drops_the_rest(store):
    job_id = start(store, squares(5, trouble="refuse"))
    runner(store).run(queued(store)[0])
    assert job(store, job_id).status == "failed"
    assert job(store, job_id).error.detail == "This cannot be done."
    assert queued(store) == []


def test_a_fault_fails_the_job_and_only_the_log_has_the_details(store, caplog):
    job_id = start(store, squares(1, trouble="fault"))
    drain(store)
    error = job(store, job_id).error
    assert error.code == "internal_error"
    assert "a secret" not in error.detail
    assert "a secret" in caplog.text


def test_cancelling_covers_descendants_and_discards_late_output(store):
    job_id = start(store, bundle(bundle(squares(2))))
    bystander = start(store, squares(2))
    leases = Leases(store)
    lease = leases.claim(queued(store)[0])
    cancel(store, DEFAULT_OWNER, job_id)

    assert not leases.renew(lease)
    assert leases.keep_output(lease, lease.chunk, b"0 0") is None
    tree = [job(store, found) for found in lease.job.ids]
    assert [(found.status, found.done) for found in tree] == [("cancelled", 0)] * 3
    drain(store)
    assert result(store, bystander)["total"] == 1


def test_cancelling_an_ended_job_changes_nothing(store):
    job_id = start(store, squares(3))
    drain(store)
    before = job(store, job_id)
    cancel(store, DEFAULT_OWNER, job_id)
    assert job(store, job_id) == before


def test_deleting_removes_the_whole_tree_even_as_it_runs(store):
    job_id = start(store, bundle(bundle(squares(2))))
    lease = Leases(store).claim(queued(store)[0])
    with pytest.raises(ConflictError, match=job_id):
        remove(store, DEFAULT_OWNER, lease.job.id)
    remove(store, DEFAULT_OWNER, job_id)

    assert Leases(store).keep_output(lease, lease.chunk, b"0 0") is None
    assert {count_rows(store, table) for table in tables.metadata.sorted_tables} == {0}


def test_a_job_belongs_to_its_owner(store):
    job_id = start(store, squares(1))
    assert store.jobs.page("another", limit=10) == []
    for command in (cancel, remove):
        with pytest.raises(NotFoundError):
            command(store, "another", job_id)


def test_only_waiting_top_level_jobs_count_towards_the_limit(settings):
    with closing(Store(changed(settings, max_waiting_jobs=2), TOYS)) as store:
        start(store, bundle(squares(1), squares(1)))
        start(store, squares(1))
        with pytest.raises(BusyError, match="HIVFIT_MAX_WAITING_JOBS"):
            start(store, squares(1))
        drain(store)
        assert job(store, start(store, squares(1))).status == "queued"
