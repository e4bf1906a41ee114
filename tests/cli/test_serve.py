import signal
import socket
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil
from sqlalchemy import URL

from hivfit_cli.stack.program import MOST_CRASHES
from hivfit_store.database import Database
from tests.support.documents import WORLD_FIT
from tests.support.processes import HIVFIT, PATIENCE, eventually, is_alive, started
from tests.support.service import announced_url, http_client


def serve(folder, port=0):
    return [*HIVFIT, "serve", "--port", str(port), "--data-dir", str(folder), "--workers", "1"]


@contextmanager
def serving(folder):
    with started(serve(folder)) as process, http_client(announced_url(process)) as http:
        yield process, http


def run_sql(folder, statement):
    url = URL.create("sqlite", database=str(folder / "hivfit.db")).render_as_string()
    with closing(Database(url)) as database, database.write() as connection:
        connection.exec_driver_sql(statement)


def refusal(command):
    ended = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert ended.returncode == 1
    assert "Traceback" not in ended.stderr
    return ended.stderr


def broker_among(processes):
    return next(process for process in processes if "valkey" in process.name())


def part_of(command, word):
    """The living program of the stack that has `word` in its command line; None if it ends."""
    supervisors = psutil.Process(command.pid).children()

    def find():
        with suppress(psutil.NoSuchProcess):
            for supervisor in supervisors:
                for part in supervisor.children():
                    if part.cmdline() != supervisor.cmdline() and word in " ".join(part.cmdline()):
                        return [part]
        return command.poll() is not None and [None]

    return eventually(find, f"{word} runs")[0]


def kill(process):
    process.kill()
    eventually(lambda: not is_alive(process), "the process has ended")


def stop_leaving_nothing(process, stop):
    """Send the signal, and see that no process or socket outlives the command."""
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


def test_nothing_outlives_a_command_that_is_killed(tmp_path):
    with serving(tmp_path) as (process, _):
        stop_leaving_nothing(process, signal.SIGKILL)


def test_each_part_is_started_again_until_one_keeps_dying(tmp_path, capfd):
    with serving(tmp_path) as (process, http):
        expected = http.post("/v1/fits?wait=99", json=WORLD_FIT).json()["result"]
        for word in ("hivfit_worker", "hivfit_api", "valkey"):
            part = part_of(process, word)
            offspring = part.children()
            kill(part)
            eventually(lambda: not any(map(is_alive, offspring)), "its processes end")  # noqa: B023
            job = http.post("/v1/fits", params={"wait": PATIENCE - 10}, json=WORLD_FIT).json()
            assert job["result"] == expected

        family, deaths = psutil.Process(process.pid).children(recursive=True), 0
        while broker := part_of(process, "valkey"):
            kill(broker)
            deaths += 1
        # The death before these counts too, unless a slow machine let the broker live long since.
        assert deaths in (MOST_CRASHES - 1, MOST_CRASHES)
        assert process.wait(60) == 1
        eventually(lambda: not any(map(is_alive, family)), "all its processes have ended")
    assert f"has died {MOST_CRASHES} times in a row" in capfd.readouterr().err


def test_a_part_that_dies_before_the_service_is_ready_stops_the_rest(tmp_path, capfd):
    with started(serve(tmp_path)) as process:
        eventually(psutil.Process(process.pid).children, "the supervisor runs")
        kill(part_of(process, "hivfit_worker"))
        assert process.wait(60) == 1
    assert "before the service was ready" in capfd.readouterr().err


def test_sigterm_and_ctrl_c_leave_only_the_database_and_a_job_outlasts_them(tmp_path):
    folder = tmp_path / "a folder? 100% #1"
    with serving(folder) as (process, http), ThreadPoolExecutor(1) as thread:
        assert "Another hivfit is using" in refusal(serve(folder))
        fit = http.post("/v1/fits?wait=60", json=WORLD_FIT).json()
        # Only a first chunk can be claimed, so the job stays half done however fast the machine.
        run_sql(
            folder,
            "CREATE TRIGGER halfway BEFORE UPDATE OF attempt ON chunks WHEN OLD.start > 0 "
            "BEGIN SELECT RAISE(IGNORE); END",
        )
        request = {"fit": fit["id"], "noise_levels": [0.05], "replicates": 50_000}
        waiting = thread.submit(http.post, "/v1/identifiability/monte-carlo?wait=99", json=request)
        eventually(lambda: http.get("/v1/jobs?status=running").json()["items"], "the job runs")
        stop_leaving_nothing(process, signal.SIGTERM)
        assert waiting.result().status_code == 202
    run_sql(folder, "DROP TRIGGER halfway")
    with serving(folder) as (process, http):
        job = http.get(waiting.result().headers["location"], params={"wait": PATIENCE}).json()
        stop_leaving_nothing(process, signal.SIGINT)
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
