"""Parts of the embedded stack that stand still, as it starts, runs and stops."""

import subprocess
from dataclasses import replace
from pathlib import Path

import httpx
import psutil
import pytest

from hivfit_cli.stack.embedded import embedded_stack
from hivfit_cli.stack.readiness import wait_until_ready
from hivfit_cli.terminal import plain_console
from hivfit_store.errors import SetupError
from tests.cli.test_serve import part_of, serve, serving
from tests.support.processes import PATIENCE, eventually, is_alive, started
from tests.support.service import http_client


def freeze(process):
    process.suspend()
    eventually(lambda: process.status() == psutil.STATUS_STOPPED, "the process stands still")


def test_serve_gives_up_on_a_part_that_never_starts_and_stops_the_rest(tmp_path, monkeypatch):
    monkeypatch.setenv("HIVFIT_MAX_START_SECONDS", "0.1")
    with started(serve(tmp_path), stderr=subprocess.PIPE) as process:
        eventually(psutil.Process(process.pid).children, "the supervisor runs")
        api = part_of(process, "hivfit_api")
        freeze(api)
        said = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 1
    assert "The API does not answer" in said
    assert "HIVFIT_MAX_START_SECONDS" in said
    assert not is_alive(api)


def test_the_missing_part_is_named_and_a_frozen_supervisor_does_not_hold_up_the_end(tmp_path):
    with serving(tmp_path) as (process, http):
        [supervisor] = psutil.Process(process.pid).children()
        family = supervisor.children(recursive=True)
        broker, worker = part_of(process, "valkey"), part_of(process, "hivfit_worker")

        def complaint():
            try:
                wait_until_ready(str(http.base_url), "/readyz", 0, lambda: None)
            except SetupError as error:
                return error.detail
            return ""

        assert complaint() == ""
        for part in (worker, *worker.children()):
            freeze(part)
        eventually(lambda: "The worker has not started" in complaint(), "the worker is missed")
        freeze(broker)
        eventually(lambda: "The broker is not ready" in complaint(), "the broker is missed")

        freeze(supervisor)
        folder = broker.cwd()
        process.terminate()
        assert process.wait(PATIENCE) == 0
        eventually(lambda: not any(map(is_alive, [supervisor, *family])), "all have ended")
        assert not Path(folder).exists()


def test_a_part_that_stays_away_stops_a_commands_own_service(tmp_path, capfd):
    notes = plain_console(stderr=True)
    with embedded_stack(tmp_path, 0, 0, notes) as stack:
        replace(stack, max_start_seconds=0.1).stop_if_a_part_stays_away(notes)
        parts = psutil.Process(stack.supervisor.pid).children()
        freeze(next(part for part in parts if "hivfit_api" in part.cmdline()))
        stack.supervisor.wait(PATIENCE)
        with http_client(stack.url) as http, pytest.raises(httpx.ConnectError):
            http.get("/healthz")
    assert "The API does not answer" in capfd.readouterr().err
