"""The library and the command on Windows: the real one if this is it, or else a simulation.

They use no fixture of the service, so that `pytest --confcutdir tests/portable` runs them there.
"""

import csv
import json
import sys

import openpyxl
import pytest

from tests.support.platforms import run_on_windows
from tests.support.processes import HIVFIT

SERIES = "Số ca"
DECAY = {
    "name": "Việt Nam",
    "states": {"x": 64},
    "parameters": {"k": {"value": 0.5, "estimate": True, "bounds": [0.01, 5]}},
    "equations": {"x": "-k*x"},
}
LIBRARY = """
from contextlib import closing
from functools import partial

from hivfit import Workspace
from hivfit.running.helper import Helper

if __name__ == "__main__":
    fit = Workspace(workers=2).run("fit", model="erlang-m4", dataset="world-1990-2008", starts=5)
    print(fit.result.model)
    # A pool does without a helper that fails, and says nothing.
    with closing(Helper()) as helper:
        print(helper.run(partial(pow, 2, 5))[0])
"""


def test_a_fit_of_a_workbook_with_its_files_and_its_report(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Year", SERIES), *((2000 + t, 64 / 2**t) for t in range(6))]:
        book.active.append(row)
    book.save(tmp_path / "số liệu.xlsx")
    (tmp_path / "model.json").write_bytes(json.dumps(DECAY, ensure_ascii=False).encode())
    flags = ["--model", "model.json", "--observe", f"x={SERIES}", "--workers", "2"]
    files = ["--output", "out", "--report", "report.html"]

    ended = run_on_windows([*HIVFIT, "fit", "số liệu.xlsx", *flags, *files], tmp_path)

    assert ended.returncode == 0, ended.stderr
    assert "0.693147" in ended.stdout, "it halves each year, so k is ln 2"
    assert r"Vi\u1ec7t Nam" in ended.stdout
    assert DECAY["name"] in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert {file.suffix for file in (tmp_path / "out").iterdir()} == {
        ".json",
        ".csv",
        ".svg",
        ".png",
    }
    tables = [file.read_bytes().decode() for file in (tmp_path / "out").glob("*.csv")]
    assert any(SERIES in table for table in tables)
    assert all(row for table in tables for row in csv.reader(table.splitlines()))


def test_the_library_fits_and_starts_other_processes(tmp_path):
    ended = run_on_windows([sys.executable, "-c", LIBRARY], tmp_path)
    assert ended.stdout.split() == ["erlang-m4", "32"], ended.stderr


@pytest.mark.parametrize("line", ["serve", "api", "worker", "jobs list --data-dir data"])
def test_the_services_commands_say_what_to_use_instead(tmp_path, line):
    ended = run_on_windows([*HIVFIT, *line.split()], tmp_path)
    assert ended.returncode == 1
    [message] = ended.stderr.splitlines()
    assert all(word in message for word in ("needs Linux or macOS", "WSL", "Docker", "--url"))
    assert list(tmp_path.iterdir()) == []
