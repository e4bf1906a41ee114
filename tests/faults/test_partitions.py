"""The network between a worker or an API and its servers falls silent, and later comes back."""

import asyncio
from contextlib import aclosing, closing
from pathlib import Path

import psycopg
import pytest
import redis
from fastapi.testclient import TestClient
from sqlalchemy import func, make_url, select

from hivfit.analysis.registry import ANALYSES
from hivfit_api.app import create_app
from hivfit_store import broker
from hivfit_store.database import DATABASE_ERRORS, Database
from hivfit_store.settings import Settings
from hivfit_store.store import Store
from hivfit_store.tables import jobs
from tests.faults import audit
from tests.faults.relay import relay_to
from tests.support.backends import changed, create_tables, embedded_broker
from tests.support.documents import WORLD_FIT
from tests.support.manual import count_rows, job, result, start
from tests.support.processes import eventually
from tests.support.toy_worker import toy_worker
from tests.support.toys import bundle, squares, sum_of_squares

# Short, to keep the tests so. A busy machine may trip these limits, which must change no outcome.
BRISK = {
    "database_timeout_seconds": 2,
    "lease_seconds": 2,
    "republish_seconds": 0.5,
    "max_worker_losses": 1000,
}
healings = pytest.mark.parametrize("forget", [False, True], ids=["delayed", "dropped"])


@pytest.fixture
def settings(held, server_url):
    """The direct way to an empty database and a broker."""
    with psycopg.connect(server_url, autocommit=True) as admin:
        admin.execute("DROP DATABASE IF EXISTS cut WITH (FORCE)")
        admin.execute("CREATE DATABASE cut")
    direct = Settings(
        database_url=server_url.replace("/postgres?", "/cut?"),
        broker_url=held.enter_context(embedded_broker()),
    )
    create_tables(direct)
    with closing(Database(direct.database_url)) as database:
        audit.install(database)
    return direct


@pytest.fixture
def to_database(held, settings):
    """A relay, and the settings that lead through it."""
    folder = Path(make_url(settings.database_url).query["host"])
    relay = held.enter_context(relay_to(folder / ".s.PGSQL.5432"))
    url = f"postgresql://hivfit@127.0.0.1:{relay.port}/cut"
    return relay, changed(settings, database_url=url, **BRISK)


@pytest.fixture
def to_broker(held, settings):
    relay = held.enter_context(relay_to(Path(settings.broker_url.removeprefix("unix://"))))
    return relay, changed(settings, broker_url=f"redis://127.0.0.1:{relay.port}/0", **BRISK)


@pytest.fixture
def work(held, tmp_path):
    return lambda settings: held.enter_context(toy_worker(settings, 1, tmp_path / "worker.log"))


def assert_total(store, job_id, total):
    eventually(lambda: not job(store, job_id).active, "the job ends")
    assert result(store, job_id)["total"] == total
    assert job(store, job_id).done == job(store, job_id).total


@healings
@pytest.mark.parametrize(
    ("words", "holding_back"),
    [(b"SET pending=", 0), (b"INSERT INTO chunks", 5)],
    # The last five bytes are the message that closes a statement.
    ids=["between statements", "inside a statement"],
)
def test_a_worker_is_cut_off_while_it_holds_the_lock_of_a_job(
    store, work, to_database, words, holding_back, forget
):
    relay, distant = to_database
    job_id = start(store, bundle(squares(4), squares(5)))
    relay.cut_at(words, holding_back=holding_back)
    work(distant)
    eventually(lambda: relay.is_cut, "the worker is handing in an output")

    other = work(changed(store.settings, **BRISK))
    assert_total(store, job_id, sum_of_squares(4) + sum_of_squares(5))
    other.terminate()
    other.join(120)
    assert not other.is_alive()

    relay.heal(forget=forget)
    assert_total(store, start(store, squares(3)), 5)
    audit.assert_every_job_ended_once(store.database)


@healings
def test_a_worker_never_hears_that_its_commit_went_through(store, work, to_database, forget):
    relay, distant = to_database
    job_id = start(store, squares(4))
    relay.cut_at(b"SET pending=", b"COMMIT")
    work(distant)
    eventually(lambda: relay.is_cut, "the worker has sent its commit")
    relay.heal(forget=forget)
    assert_total(store, job_id, 14)
    assert_total(store, start(store, squares(3)), 5)
    audit.assert_every_job_ended_once(store.database)


@healings
def test_a_worker_is_cut_off_from_the_broker(store, work, to_broker, forget):
    relay, distant = to_broker
    work(distant)
    assert_total(store, start(store, squares(3)), 5)
    with redis.Redis.from_url(store.settings.broker_url) as client:
        eventually(lambda: client.info("clients")["blocked_clients"], "the worker asks for more")
    relay.cut()
    job_id = start(store, squares(9))
    relay.heal(forget=forget)
    assert_total(store, job_id, sum_of_squares(9))
    audit.assert_every_job_ended_once(store.database)


def open_api(held, settings):
    app = create_app(Store(settings, ANALYSES))
    return held.enter_context(TestClient(app, "http://localhost"))


def until_success(send):
    """A client that heeds a 503, which these short limits allow even on a sound network."""

    def attempt():
        response = send()
        assert response.is_success or response.status_code == 503, response.text
        return response.is_success and response

    return eventually(attempt, "the API answers")


def test_an_api_cut_off_from_the_database_answers_503_and_doubles_no_job(held, store, to_database):
    relay, distant = to_database
    api = open_api(held, distant)

    def submit():
        return api.post("/v1/fits", json=WORLD_FIT, headers={"Idempotency-Key": "once"})

    until_success(lambda: api.get("/v1/jobs"))
    relay.cut_at(b"INSERT INTO jobs", b"COMMIT")
    answer = eventually(lambda: (sent := submit()) and relay.is_cut and sent, "a commit is sent")
    assert (answer.status_code, answer.json()["code"]) == (503, "database_unavailable")
    assert api.get("/healthz").status_code == 200
    assert api.get("/readyz").json()["down"][0]["part"] == "database"

    relay.heal(forget=True)
    assert until_success(submit).status_code == 202
    assert count_rows(store, jobs) == 1


def test_an_api_cut_off_from_the_broker_still_accepts_jobs(held, to_broker):
    relay, distant = to_broker
    api = open_api(held, changed(distant, database_timeout_seconds=30))
    assert api.post("/v1/fits", json=WORLD_FIT).status_code == 202
    relay.cut()
    assert api.post("/v1/fits", json=WORLD_FIT).status_code == 202
    assert api.get("/readyz").json()["code"] == "broker_unavailable"
    relay.heal(forget=True)
    eventually(lambda: api.get("/readyz").json()["code"] == "no_worker", "the broker is back")


def test_a_subscription_that_has_fallen_silent_breaks(held, store, to_broker, monkeypatch):
    """Or else waiting requests would never be woken again, and only poll."""
    relay, distant = to_broker
    monkeypatch.setattr(broker, "_PING_SECONDS", 0.75)
    listener = held.enter_context(closing(broker.Broker(distant)))

    async def listen():
        async with asyncio.timeout(60), aclosing(listener.announcements()) as notes:
            first = asyncio.ensure_future(anext(notes))
            await asyncio.sleep(4)  # A broker that has nothing to tell is not silent.
            while not first.done():
                store.broker.announce(["a"])
                await asyncio.sleep(0.05)
            assert first.result() == "a"
            relay.cut()
            with pytest.raises(redis.TimeoutError):
                async for _ in notes:
                    pass

    asyncio.run(listen())


def test_only_a_migration_may_keep_silent_for_longer_than_the_timeout(held, settings):
    database = held.enter_context(closing(Database(settings.database_url, timeout=3)))
    with database.write_at_length() as connection:
        connection.execute(select(func.pg_sleep(3.5)))
    with psycopg.connect(settings.database_url.replace("+psycopg", "")) as other:
        other.execute("LOCK TABLE jobs")
        with pytest.raises(DATABASE_ERRORS, match="no answer"), database.read() as connection:
            connection.execute(select(jobs))
