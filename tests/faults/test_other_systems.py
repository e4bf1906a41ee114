"""The demo and the service on simulated systems."""

import re
import signal
import sys

import psutil
import pytest

from tests.cli import test_demo, test_serve
from tests.support.platforms import run_on_windows, simulating
from tests.support.processes import HIVFIT, ROOT


@pytest.fixture
def _macos(monkeypatch):
    for name, value in simulating("macos").items():
        monkeypatch.setenv(name, value)


@pytest.mark.usefixtures("_macos")
def test_the_demo_passes_with_spawned_processes(tmp_path):
    test_demo.test_the_demo_prints_the_study_and_leaves_only_its_report(tmp_path)


@pytest.mark.usefixtures("_macos")
def test_nothing_spawned_outlives_a_command_that_is_killed(tmp_path, capfd):
    with test_serve.serving(tmp_path) as (process, _):
        family = psutil.Process(process.pid).children(recursive=True)
        assert sum("--billiard-fork" in one.cmdline() for one in family) == 2
        test_serve.stop_leaving_nothing(process, signal.SIGKILL)
    assert "Warning" not in capfd.readouterr().err


def test_on_windows_the_demo_runs_without_a_service(tmp_path):
    ended = run_on_windows([*HIVFIT, "demo"], tmp_path)
    assert ended.returncode == 0, ended.stderr
    assert "the demo runs without it" in ended.stderr
    assert re.search(r"erlang-m5[ |]+beta 0.34156 +gamma 0.32350 +kappa 275.77", ended.stdout)
    assert "New infections: 1.3 million in 2024" in ended.stdout
    assert [file.name for file in tmp_path.iterdir()] == ["hivfit-report.html"]


def test_the_portable_tests_themselves_need_nothing_that_windows_lacks():
    ended = run_on_windows([sys.executable, "-c", "import tests.portable.test_windows"], ROOT)
    assert ended.returncode == 0, ended.stdout + ended.stderr
