"""The Compose file's own commands, variables and health checks, from the first run to a restore."""

import re
import secrets
import signal
import subprocess
from contextlib import ExitStack

import pytest

from tests.deployment.compose import EXAMPLE, FILE, Project
from tests.deployment.postgres import postgres_server
from tests.support.documents import WORLD_FIT
from tests.support.processes import PATIENCE, ROOT, eventually, started
from tests.support.service import http_client


def restore_a_backup(project, folder):
    """The operations page's two commands, with the loss of the database between them."""
    page = (ROOT / "docs" / "operations.md").read_text()
    save, load = re.findall(r"^docker compose exec -T postgres (.+)", page, re.M)
    login = {
        "PGHOST": "127.0.0.1",
        "PGPORT": str(project.ports[5432]),
        "PGPASSWORD": project.variables["POSTGRES_PASSWORD"],
    }
    env = {**project.environment("postgres"), **login}
    for line in (save, "dropdb -U hivfit --force hivfit", "createdb -U hivfit hivfit", load):
        subprocess.run(line, shell=True, cwd=folder, env=env, check=True)


@pytest.fixture
def project():
    passwords = {name: secrets.token_hex(24) for name in ("POSTGRES_PASSWORD", "REDIS_PASSWORD")}
    with ExitStack() as held:
        yield Project(held, {**EXAMPLE, **passwords})


def test_the_first_run_as_the_file_describes_it(project, tmp_path):
    with ExitStack() as held:

        def up(name, *extra):
            command = [*project.services[name]["command"], *extra]
            process = held.enter_context(started(command, env=project.environment(name)))
            eventually(
                lambda: process.poll() is not None or project.is_healthy(name), name, PATIENCE
            )
            assert process.poll() is None, f"{name} has ended"
            return process

        held.enter_context(postgres_server(project.environment("postgres"), project.ports[5432]))
        eventually(lambda: project.is_healthy("postgres"), "PostgreSQL is healthy")
        up("redis", "--bind", "127.0.0.1", "--dir", str(tmp_path))
        anonymous = [
            "env",
            "-u",
            "REDISCLI_AUTH",
            *project.services["redis"]["healthcheck"]["test"][1:],
        ]
        assert project.run("redis", anonymous).returncode != 0

        migration = project.run("migrate")
        assert migration.returncode == 0, migration.stderr
        command, env = project.services["api"]["command"], project.environment("api")
        with started(command, env=env, stderr=subprocess.PIPE) as keyless:
            assert keyless.stdout.readline() == "", "the API has started without a key"
            assert keyless.wait(PATIENCE) == 1
            assert "hivfit keys create" in keyless.stderr.read()
        assert not project.is_healthy("api")
        assert not project.is_healthy("worker")

        [step] = re.findall(r"docker compose run --rm api (.+)", FILE.read_text())
        created = project.run("api", step.split())
        assert created.returncode == 0, created.stderr
        api, workers = up("api"), [up("worker"), up("worker")]

        url = f"http://127.0.0.1:{project.ports[8000]}"
        http = held.enter_context(http_client(url))
        assert http.get("/readyz").status_code == 200
        assert http.post("/v1/fits", json=WORLD_FIT).status_code == 401
        # As a proxy in front of the container would send it.
        headers = {"Authorization": f"Bearer {created.stdout.strip()}", "Host": "hivfit.example"}
        job = http.post("/v1/fits", json=WORLD_FIT, params={"wait": PATIENCE}, headers=headers)
        assert job.json()["status"] == "succeeded", job.text

        # Every later `up` runs this again, beside the others.
        assert project.run("migrate").returncode == 0
        for process in (api, *workers):
            process.terminate()
        for process in (api, *workers):
            assert process.wait(PATIENCE) in {0, -signal.SIGTERM}

        restore_a_backup(project, tmp_path)
        up("api")
        assert http.get(job.json()["url"], headers=headers).json() == job.json()
    assert not project.is_healthy("postgres")
    assert not project.is_healthy("redis")
