"""The database's disk fills up, or turns read-only, under real processes."""

import shutil
import subprocess
import sys
from contextlib import closing

import pytest

from hivfit_store.settings import Settings
from hivfit_store.store import Store
from tests.faults.disks import small_disk
from tests.faults.gated_worker import Gate
from tests.faults.servers import as_admin, new_database
from tests.support.backends import create_tables, embedded_broker
from tests.support.documents import WORLD_FIT
from tests.support.manual import drain, job, start
from tests.support.processes import HIVFIT, PATIENCE, environment, eventually, started
from tests.support.service import announced_url, http_client
from tests.support.toys import TOYS, bundle, squares

LONG_FIT = {**WORLD_FIT, "starts": 1200}


def open_http(held, command, **options):
    process = held.enter_context(started(command, **options))
    return held.enter_context(http_client(announced_url(process)))


def migrated(held, inside, database_url):
    """The environment for an API and a worker."""
    broker_url = held.enter_context(embedded_broker())
    settings = Settings(database_url=database_url, broker_url=broker_url, republish_seconds=0.5)
    env = environment(settings)
    subprocess.run(inside(*HIVFIT, "migrate"), env=env, check=True)
    return env


def submit(http, request=WORLD_FIT):
    response = http.post("/v1/fits", json=request)
    assert response.status_code == 202, response.text
    return f"/v1/jobs/{response.json()['id']}"


def ended(http, url):
    return http.get(url, params={"wait": PATIENCE}).json()


def assert_refused(response, code, remedy):
    assert (response.status_code, response.json()["code"]) == (503, code), response.text
    assert remedy in response.json()["detail"]


@pytest.mark.parametrize("dialect", ["sqlite", "postgresql"])
def test_a_full_disk_is_named_and_all_goes_on_once_there_is_room(request, held, tmp_path, dialect):
    disk = held.enter_context(small_disk(for_postgresql=dialect == "postgresql"))
    inside, url = disk.inside, f"sqlite:///{disk.folder}/hivfit.db"
    if dialect == "postgresql":
        server_url = request.getfixturevalue("server_url")
        as_admin(server_url, f"CREATE TABLESPACE small LOCATION '{disk.from_outside}'")
        inside, url = lambda *command: command, new_database(server_url, "TABLESPACE small")
    env = migrated(held, inside, url)
    gate = Gate(tmp_path)
    gate.reset()
    gate.close()
    worker = [sys.executable, "-m", "tests.faults.gated_worker", str(tmp_path), "1"]
    held.enter_context(started(inside(*worker), env=env))
    held.callback(gate.open)
    http = open_http(held, inside(*HIVFIT, "api", "--port", "0"), env=env)
    running = submit(http, LONG_FIT)
    eventually(gate.waiting, "the job is half done", PATIENCE)
    waiting, cancelled, deleted = (submit(http) for _ in range(3))

    disk.fill()
    assert_refused(http.get("/readyz"), "storage_full", "make room")
    assert_refused(http.post("/v1/fits", json=WORLD_FIT), "storage_full", "Delete jobs")
    assert http.post(f"{cancelled}/cancel").json()["status"] == "cancelled"
    disk.fill()
    assert http.delete(deleted).status_code == 204
    assert http.get(deleted).status_code == 404
    gate.open()
    assert ended(http, running)["error"]["code"] == "storage_full"
    assert http.get(waiting, params={"wait": 2}).json()["status"] == "queued"

    disk.free()
    eventually(lambda: http.get("/readyz").is_success, "the service is ready")
    for url in (waiting, submit(http)):
        assert ended(http, url)["status"] == "succeeded"


def test_postgresql_names_a_disk_that_nobody_has_seen_fill_up(held, server_url):
    """Here it is the server's own error, 53100, that the worker meets."""
    disk = held.enter_context(small_disk(for_postgresql=True))
    as_admin(server_url, f"CREATE TABLESPACE unseen LOCATION '{disk.from_outside}'")
    url = new_database(server_url, "TABLESPACE unseen")
    settings = Settings(database_url=url, broker_url=held.enter_context(embedded_broker()))
    create_tables(settings)
    store = held.enter_context(closing(Store(settings, TOYS)))
    store.database.tidy()
    job_id = start(store, bundle(squares(3)))
    disk.fill()
    drain(store)
    assert job(store, job_id).error.code == "storage_full"
    assert store.database.is_full()
    disk.free()
    store.database.tidy()
    start(store, squares(1))


def test_a_service_that_has_filled_its_disk_starts_again_and_deleting_makes_room(held):
    disk = held.enter_context(small_disk())
    serve = disk.inside(*HIVFIT, "serve", "--port=0", "--workers=1", "--data-dir", disk.folder)
    large = {"model": "erlang-m1", "times": [1990 + step / 1000 for step in range(20_000)]}

    def simulate(http):
        return http.post("/v1/simulations", json=large, params={"wait": PATIENCE})

    with started(serve) as process, http_client(announced_url(process)) as http:
        kept = []
        while (answer := simulate(http).json())["status"] == "succeeded":
            kept.append(answer)
        assert (answer.get("error") or answer)["code"] == "storage_full"
        assert len(kept) > 1
    disk.fill()
    assert shutil.disk_usage(disk.from_outside).free == 0

    http = open_http(held, serve)
    assert http.get(kept[0]["url"]).json() == kept[0]
    assert_refused(simulate(http), "storage_full", "Delete jobs")
    file = disk.from_outside / "hivfit.db"
    before = file.stat().st_size
    for one in kept:
        assert http.delete(f"/v1/jobs/{one['id']}").status_code == 204
    eventually(lambda: file.stat().st_size < before / 4, "the file has shrunk")
    assert simulate(http).json()["status"] == "succeeded"


def test_a_read_only_file_is_named_until_it_can_be_written_again(held):
    disk = held.enter_context(small_disk())
    file = disk.folder / "hivfit.db"
    env = migrated(held, disk.inside, f"sqlite:///{file}")
    disk.run("mount", "--bind", "-o", "ro", file, file)
    http = open_http(held, disk.inside(*HIVFIT, "api", "--port", "0"), env=env)
    assert http.get("/v1/jobs").status_code == 200
    for response in (http.get("/readyz"), http.post("/v1/fits", json=WORLD_FIT)):
        assert_refused(response, "database_read_only", "writable")
    assert http.get("/v1/jobs").status_code == 200
    disk.run("mount", "-o", "remount,bind,rw", file)
    submit(http)
