"""PostgreSQL fails for a while, reached directly or through PgBouncer, and no job suffers."""

import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import event, make_url

from hivfit.analysis.registry import ANALYSES
from hivfit_api.app import create_app
from hivfit_store.database import Database
from hivfit_store.errors import SetupError
from hivfit_store.settings import Settings
from hivfit_store.store import Store
from tests.faults.servers import as_admin, new_database, pgbouncer, postgresql
from tests.support.backends import changed, create_tables, embedded_broker
from tests.support.documents import WORLD_FIT
from tests.support.manual import drain, job, result, start
from tests.support.processes import HIVFIT, PATIENCE, environment, eventually, started
from tests.support.service import announced_url, http_client
from tests.support.toy_worker import toy_worker
from tests.support.toys import TOYS, squares


@pytest.fixture
def unmigrated(held, server_url):
    broker_url = held.enter_context(embedded_broker())
    return Settings(database_url=new_database(server_url), broker_url=broker_url)


def pooled(held, settings, folder):
    url = held.enter_context(pgbouncer(settings.database_url, folder / "pgbouncer.log"))
    return changed(settings, database_url=url)


def set_read_only(url, value):
    """For new sessions. Those that are open are ended if it is turned on, as in a failover."""
    name = make_url(url).database
    as_admin(url, f"ALTER DATABASE {name} SET default_transaction_read_only = {value}")
    if value == "on":
        others = f"FROM pg_stat_activity WHERE datname = '{name}' AND pid <> pg_backend_pid()"
        as_admin(url, f"SELECT pg_terminate_backend(pid, 60000) {others}")


@pytest.mark.parametrize("through_pgbouncer", [False, True], ids=["direct", "pgbouncer"])
def test_a_worker_that_stands_still_in_a_transaction_is_cut_off_and_tries_again(
    held, settings, tmp_path, through_pgbouncer
):
    way = pooled(held, settings, tmp_path) if through_pgbouncer else settings
    store = held.enter_context(closing(Store(changed(way, database_timeout_seconds=2), TOYS)))
    job_id = start(store, squares(1))
    idle = (
        "SELECT pid FROM pg_stat_activity "
        "WHERE datname = current_database() AND state = 'idle in transaction'"
    )
    tries = []

    @event.listens_for(store.database.engine, "before_cursor_execute")
    def stand_still(connection, cursor, statement, *rest):
        if "SET pending=" in statement:
            tries.append(statement)
            if len(tries) == 1:
                eventually(lambda: not as_admin(settings.database_url, idle), "it is cut off", 30)

    drain(store)
    assert len(tries) >= 2
    assert result(store, job_id)["starts"] == [0]


def refuse_results(url, sqlstate, message, times):
    body = (
        f"BEGIN IF nextval('tries') <= {times} THEN "
        f"RAISE '{message}' USING ERRCODE = '{sqlstate}'; END IF; RETURN NEW; END"
    )
    as_admin(
        url,
        "DROP SEQUENCE IF EXISTS tries; CREATE SEQUENCE tries",
        f"CREATE OR REPLACE FUNCTION refuse() RETURNS trigger AS $$ {body} $$ LANGUAGE plpgsql",
        "CREATE OR REPLACE TRIGGER refusal BEFORE UPDATE OF result ON job_documents "
        "FOR EACH ROW EXECUTE FUNCTION refuse()",
    )


def test_each_kind_of_error_from_the_server_has_its_outcome(store):
    passing = "08006 25006 25P03 25P04 40001 40P01 53200 53300 55P03 57014 57P01 57P03 58030"
    expected = {(sqlstate, "a fault"): None for sqlstate in passing.split()} | {
        ("53100", "No space left on device"): "storage_full",
        ("XX000", "could not extend file: Disk quota exceeded"): "storage_full",
        ("XX000", "a fault"): "internal_error",
        ("54000", "a fault"): "internal_error",
        ("23505", "a fault"): "internal_error",
    }
    found = {}
    for fault in expected:
        refuse_results(store.settings.database_url, *fault, times=2)
        job_id = start(store, squares(1))
        drain(store)
        ended = job(store, job_id)
        assert not ended.active
        found[fault] = ended.error and ended.error.code
    assert found == expected


def test_a_long_spell_of_read_only_uses_up_neither_a_jobs_time_nor_its_losses(
    held, store, tmp_path
):
    url, diary, log = store.settings.database_url, tmp_path / "diary", tmp_path / "worker.log"
    strict = changed(store.settings, max_worker_losses=1, max_job_seconds=1000)
    held.enter_context(toy_worker(strict, 1, log))
    job_id = start(store, squares(3, trouble="wait", diary=str(diary)))
    eventually(diary.exists, "the job runs")

    set_read_only(url, "on")
    eventually(lambda: "Waiting for the database" in log.read_text(), "the worker notices")
    a_day_passes = (
        "UPDATE jobs SET deadline = deadline - 86400",
        "UPDATE chunks SET lease_ends = lease_ends - 86400",
    )
    as_admin(url, *a_day_passes)
    time.sleep(1.5)
    set_read_only(url, "off")
    eventually(lambda: "answer again" in log.read_text(), "the worker notices")
    assert job(store, job_id).active

    set_read_only(url, "on")
    diary.unlink()
    time.sleep(1.5)
    set_read_only(url, "off")
    eventually(lambda: not job(store, job_id).active, "the job ends")
    assert result(store, job_id)["total"] == 5
    assert not diary.exists(), "the chunk was run again"


def open_api(held, settings):
    return held.enter_context(TestClient(create_app(Store(settings, ANALYSES)), "http://localhost"))


def assert_read_only(api, job_url):
    refused = [api.post("/v1/fits", json=WORLD_FIT), api.delete(job_url), api.get("/readyz")]
    for response in refused:
        assert (response.status_code, response.json()["code"]) == (503, "database_read_only")
    assert api.get(job_url).status_code == 200
    api.app.state.store.database.check()


def test_the_api_names_a_read_only_database_and_recovers_at_once(held, settings):
    api = open_api(held, settings)
    job_url = "/v1/jobs/" + api.post("/v1/fits", json=WORLD_FIT).json()["id"]
    set_read_only(settings.database_url, "on")
    assert_read_only(api, job_url)
    set_read_only(settings.database_url, "off")
    assert api.post("/v1/fits", json=WORLD_FIT).status_code == 202
    assert api.get("/readyz").json()["code"] == "no_worker"


def test_a_server_comes_back_as_a_standby_and_is_promoted(held, tmp_path, caplog):
    server, url = held.enter_context(postgresql(tmp_path / "pg.log"))
    settings = Settings(database_url=url, broker_url=held.enter_context(embedded_broker()))
    create_tables(settings)
    api = open_api(held, settings)
    job_url = "/v1/jobs/" + api.post("/v1/fits", json=WORLD_FIT).json()["id"]

    server.process.send_signal(signal.SIGINT)
    server.process.wait()
    Path(make_url(url).query["host"], "data", "standby.signal").touch()
    database = held.enter_context(closing(Database(settings.database_url)))
    with pytest.raises(SetupError, match="Cannot use the database"):
        database.wait(0)
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(database.wait, 120)
        eventually(lambda: "Waiting up to 120 s" in caplog.text, "it waits for the server")
        server.start()
        waiting.result()
    assert_read_only(api, job_url)
    as_admin(url, "SELECT pg_promote()")
    assert api.post("/v1/fits", json=WORLD_FIT).status_code == 202


def test_a_database_that_does_not_exist_is_not_waited_for(unmigrated, caplog):
    url = unmigrated.database_url.replace("/test_", "/absent_")
    with closing(Database(url)) as database, pytest.raises(SetupError, match="does not exist"):
        database.wait(5)
    assert "Waiting" not in caplog.text


def test_thirty_fits_succeed_through_pgbouncer(held, unmigrated, tmp_path):
    settings = pooled(held, unmigrated, tmp_path)
    env = environment(settings)
    subprocess.run([*HIVFIT, "migrate"], env=env, check=True)
    held.enter_context(started([*HIVFIT, "worker", "--workers", "2"], env=env))
    api = held.enter_context(started([*HIVFIT, "api", "--port", "0"], env=env))
    http = held.enter_context(http_client(announced_url(api)))

    def fit(seed):
        request = {**WORLD_FIT, "starts": 4, "seed": seed}
        return http.post("/v1/fits", json=request, params={"wait": PATIENCE}).json()["status"]

    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(fit, range(30))) == 30 * ["succeeded"]
    assert http.get("/readyz").is_success
    left_behind = (
        "SELECT name FROM pg_prepared_statements UNION SELECT name FROM pg_settings "
        "WHERE source = 'session' AND (name LIKE '%timeout' OR name ~ '^tcp|work_mem')"
    )
    for _ in range(4):
        assert as_admin(settings.database_url, left_behind) == []


def test_on_a_direct_connection_the_server_looks_out_for_vanished_clients(store):
    with store.database.read() as connection:
        query = "SELECT source FROM pg_settings WHERE name = 'tcp_keepalives_idle'"
        assert connection.exec_driver_sql(query).scalar() == "session"
