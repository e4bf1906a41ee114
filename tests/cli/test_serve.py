import signal
import socket
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import pytest

from tests.support.documents import WORLD_FIT
from tests.support.processes import HIVFIT, PATIENCE, eventually, started
from tests.support.service import announced_url


def serve(folder, port=0):
    return [*HIVFIT, "serve", "--port", str(port), "--data-dir", str(folder), "--workers", "1"]


@contextmanager
def serving(folder):
    with (
        started(serve(folder)) as process,
        httpx.Client(base_url=announced_url(process), timeout=PATIENCE, trust_env=False) as http,
    ):
        yield process, http


def refusal(command):
    ended = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert ended.returncode == 1
    assert "Traceback" not in ended.stderr
    return ended.stderr


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def broker_among(processes):
    return next(process for process in processes if "valkey" in process.name())


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_or_socket_outlives_the_command(tmp_path, stop):
    with serving(tmp_path) as (process, _):
        family = psutil.Process(process.pid).children(recursive=True)
        broker = broker_among(family)
        folder = Path(broker.cwd())
        assert len(family) >= 5
        assert broker.net_connections("inet") == []
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700

        process.send_signal(stop)
        assert process.wait(60) == (-stop if stop == signal.SIGKILL else 0)
        eventually(lambda: not any(map(is_alive, family)), "all its processes have ended")
        assert not folder.exists()


def test_the_death_of_a_part_stops_the_rest(tmp_path):
    with serving(tmp_path) as (process, _):
        family = psutil.Process(process.pid).children(recursive=True)
        broker_among(family).kill()
        assert process.wait(60) == 1
        eventually(lambda: not any(map(is_alive, family)), "all its processes have ended")


def test_a_job_outlasts_a_restart_and_a_waiting_client_gets_an_answer(tmp_path):
    folder = tmp_path / "a folder? 100% #1"
    with serving(folder) as (process, http), ThreadPoolExecutor(1) as thread:
        assert "Another hivfit is using" in refusal(serve(folder))
        fit = http.post("/v1/fits?wait=60", json=WORLD_FIT).json()
        request = {"fit": fit["id"], "noise_levels": [0.05], "replicates": 50_000}
        waiting = thread.submit(http.post, "/v1/identifiability/monte-carlo?wait=99", json=request)
        eventually(lambda: http.get("/v1/jobs?status=running").json()["items"], "the job runs")
        process.terminate()
        assert waiting.result().status_code == 202
    with serving(folder) as (_, http):
        job = http.get(waiting.result().headers["location"], params={"wait": PATIENCE}).json()
    assert job["result"]["levels"][0]["replicates"] == 50_000
    assert (folder / "hivfit.db").exists()


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        assert f"Port {port} is in use" in refusal(serve(tmp_path, port))


def test_a_data_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    assert f"Cannot write to the folder {tmp_path}/file/x" in refusal(serve(tmp_path / "file/x"))


def test_a_damaged_database_is_named(tmp_path):
    (tmp_path / "hivfit.db").write_text("This is not a database. " * 100)
    assert "file is not a database" in refusal(serve(tmp_path))


def test_the_parts_say_what_they_lack(tmp_path, monkeypatch):
    assert "HIVFIT_DATABASE_URL: is not set" in refusal([*HIVFIT, "api"])
    monkeypatch.setenv("HIVFIT_DATABASE_URL", f"sqlite:///{tmp_path}/new.db")
    assert "hivfit migrate" in refusal([*HIVFIT, "worker"])
