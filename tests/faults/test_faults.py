"""Each fault strikes real processes in the middle of real analyses."""

import psutil
import psycopg
from sqlalchemy import func, select

from hivfit_store.columns import Clock
from hivfit_store.tables import Status, chunks
from tests.faults.gated_worker import POISON_SEED
from tests.faults.servers import answers, kill, suspend
from tests.support.documents import WORLD_FIT
from tests.support.processes import eventually

OTHER_CLIENTS = (
    "FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"
)


def repeats(cluster) -> int:
    """How many more chunks were begun than in the undisturbed run."""
    return len(cluster.gate.runs()) - len(cluster.undisturbed_runs)


def wait_until_the_leases_lapse(connection):
    lapsed = select(func.max(chunks.c.lease_ends) < Clock())
    eventually(lambda: connection.scalar(lapsed), "the leases have run out")


def test_a_pool_process_is_killed(cluster):
    cluster.get_halfway()
    psutil.Process(cluster.gate.waiting()[0]).kill()
    cluster.assert_nothing_is_lost()
    assert repeats(cluster) == 1


def test_a_whole_worker_is_killed_and_the_other_takes_over(cluster):
    cluster.get_halfway()
    kill(cluster.workers[0])
    cluster.assert_nothing_is_lost()
    assert repeats(cluster) == 2


def test_an_api_is_killed_and_the_other_answers(cluster):
    cluster.get_halfway()
    cluster.submit()
    kill(cluster.apis[0])
    cluster.assert_nothing_is_lost()


def test_everything_is_killed_at_once(cluster):
    cluster.get_halfway()
    kill(*cluster.servers)
    for server in cluster.servers:
        server.start()
        if server is cluster.postgresql:
            eventually(lambda: answers(cluster.database_url), "PostgreSQL has recovered")
    cluster.assert_nothing_is_lost()
    assert repeats(cluster) == 3


def test_the_broker_restarts_empty(cluster):
    cluster.get_halfway()
    cluster.submit()
    assert cluster.store.broker.next_in_lane(0) is not None
    kill(cluster.broker)
    cluster.broker.start()
    cluster.assert_nothing_is_lost()


def test_the_broker_is_down_at_submit(cluster):
    kill(cluster.broker)
    cluster.submit()
    cluster.broker.start()
    cluster.assert_nothing_is_lost()
    assert repeats(cluster) == 0


def test_the_broker_is_frozen_at_submit_and_while_chunks_end(cluster):
    cluster.get_halfway()
    with cluster.broker.frozen():
        cluster.gate.open()
        cluster.submit()
    cluster.assert_nothing_is_lost()
    assert cluster.gate.runs() == sorted(2 * cluster.undisturbed_runs)


def test_every_message_is_delivered_twice_more(cluster):
    cluster.get_halfway()
    with cluster.store.database.read() as connection:
        found = connection.execute(select(chunks.c.id, chunks.c.status)).all()
    assert {chunk.status for chunk in found} == {Status.QUEUED, Status.RUNNING, Status.SUCCEEDED}
    cluster.store.broker.publish(0, sorted(2 * [chunk.id for chunk in found]))
    cluster.assert_nothing_is_lost()
    assert cluster.gate.runs() == cluster.undisturbed_runs


def test_database_connections_are_cut_as_outputs_are_handed_in(cluster):
    """SQLite has no connection to cut. Its like is a write lock held for longer than a lease."""
    cluster.get_halfway()
    with cluster.store.database.write() as connection:
        if cluster.postgresql:
            connection.exec_driver_sql("LOCK TABLE jobs IN EXCLUSIVE MODE")
            cluster.gate.open()
            spared = connection.scalar(select(func.pg_backend_pid()))
            with psycopg.connect(cluster.database_url, autocommit=True) as admin:
                blocked = f"SELECT count(*) >= 3 {OTHER_CLIENTS} AND wait_event_type = 'Lock'"
                eventually(lambda: admin.execute(blocked).fetchone()[0], "all are handing in")
                others = admin.execute(f"SELECT pid {OTHER_CLIENTS} AND pid <> {spared}")
                cut = [[pid for (pid,) in others]]
                admin.execute("SELECT pg_terminate_backend(pid) FROM unnest(%s::int[]) pid", cut)
                left = f"SELECT pid {OTHER_CLIENTS} AND pid = ANY(%s)"
                eventually(lambda: not admin.execute(left, cut).fetchall(), "they are cut")
        else:
            cluster.gate.open()
            wait_until_the_leases_lapse(connection)
    cluster.assert_nothing_is_lost()
    if cluster.postgresql:
        assert repeats(cluster) == 0


def test_a_worker_that_was_taken_for_dead_comes_back(cluster):
    cluster.get_halfway()
    sleepers = cluster.workers[1].family()
    taken_over = select(chunks.c.id).where(chunks.c.losses > 0)
    # With this lock in hand, no sleeper can be holding it.
    with cluster.store.database.write() as connection:
        if cluster.postgresql:
            connection.exec_driver_sql("LOCK TABLE chunks IN EXCLUSIVE MODE")
        for process in sleepers:
            suspend(process)
    try:
        with cluster.store.database.read() as connection:
            eventually(lambda: connection.scalar(taken_over), "its chunk is taken from it")
        cluster.gate.open()
    finally:
        for process in sleepers:
            process.resume()
    cluster.assert_nothing_is_lost()
    assert repeats(cluster) == 1


def test_a_chunk_that_kills_its_worker_each_time_fails_its_job_alone(cluster):
    poison = cluster.post("fits", {**WORLD_FIT, "seed": POISON_SEED})
    cluster.submit()
    job = cluster.ended(poison)
    assert (job["status"], job["error"]["code"]) == ("failed", "worker_lost")
    assert "3 times" in job["error"]["detail"]
    cluster.assert_nothing_is_lost()
    assert cluster.gate.runs().count(f"fit {POISON_SEED} 0") == 3
