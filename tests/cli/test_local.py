"""With no --url or --data-dir, the command does in its own process what a service would."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from hivfit_cli.backends.local import Local
from tests.support.documents import CONST
from tests.support.processes import HIVFIT, PATIENCE, eventually, is_alive, started

WORLD = "world-1990-2008 --model erlang-m5"
LONG_RUN = f"monte-carlo {WORLD} --method nelder-mead --starts 1 --replicates 100000".split()
FILES = {
    "const.json": json.dumps({**CONST, "parameters": {**CONST["parameters"], "N0": 1}}),
    "burst.yaml": "states: {x: 1}\nequations: {x: x^2}",
    "typo.yaml": "states: {x: 1}\nequation: {x: -x}",
    "unknown.yaml": "states: {x: 1}\nequations: {x: -k*x}",
    "two.csv": "Country,Year,y\n"
    + "".join(f"{area},{2000 + i},{i * i - 1}\n" for area in ("Kenya", "Chad") for i in range(5)),
    "people.csv": "Country,Year,Population\nKenya,2000,30000000\n",
}


@pytest.fixture(autouse=True)
def _files(offline):
    for name, text in FILES.items():
        Path(name).write_text(text)


def comparable(text):
    """Without ids, clock times, and progress that only a slow machine sees half way."""
    text = re.sub(r"(?m)^  \S+: (its id is .*|([\d,]+) of (?!\2$).*)\n", "", text)
    return re.sub(r"[0-9a-f]{32}|20\d\d-\d\d-\d\dT[\d:.]+Z", "*", text)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (f"fit {WORLD}", 0),
        (f"fit {WORLD} --json --strict", 5),
        ("study world-1990-2008 --model erlang-m1,erlang-m4 --starts 3 --replicates 8 --json", 0),
        (f"bootstrap {WORLD} --starts 3 --replicates 8", 0),
        (f"forecast {WORLD} --starts 3 --replicates 8 --horizon 2", 0),
        ("markov-chain --states a,b --matrix 0.75,0.25;0,1 --initial a=1 --steps 2", 0),
        ("batch two.csv --populations people.csv --model const.json --replicates 4 --json", 0),
        ("batch two.csv --populations two.csv --model const.json", 2),
        ("batch two.csv --populations people.csv --model const.json --starts 0", 2),
        ("backtest two.csv --all-areas --model const.json --horizon 1 --replicates 8 --json", 0),
        ("country world-1990-2024 --treatment 150%@2026 --horizon 3", 0),
        ("country two.csv --all-areas", 0),
        ("country two.csv --all-areas --area Chad", 2),
        ("country world-1990-2024 --all-areas", 2),
        ("country world-1990-2024 --years 2020:", 2),
        ("fit two.csv --model const.json --area Chad", 0),
        ("fit two.csv --model const.json", 2),
        ("fit two.csv --model const.json --dates backwards", 2),
        ("fit world-1990-2080 --model erlang-m5", 2),
        (f"fit {WORLD} --set betta=1", 2),
        (f"fit {WORLD} --starts 20000", 2),
        (f"fit {WORLD} --option strats=3", 2),
        ("simulate burst.yaml --times 0,2", 1),
        ("preview two.csv --area Chad --json", 0),
        ("models sir", 0),
        ("models erlang-art --json", 0),
        ("models sirr", 2),
        ("datasets world-1990-2024 --json", 0),
        ("validate const.json --strict", 5),
        ("validate typo.yaml", 2),
        ("validate unknown.yaml", 2),
    ],
)
def test_it_prints_and_ends_as_it_does_on_a_service(offline, command, line, code):
    here, served = offline(line), command(line)
    assert here.code == served.code == code, here.err
    assert comparable(here.out) == comparable(served.out)
    assert comparable(here.err) == comparable(served.err)


@pytest.mark.parametrize("collection", ["models", "datasets"])
def test_it_lists_what_ships_with_hivfit(offline, command, collection):
    served = command(f"{collection} --json").json["items"]
    assert offline(f"{collection} --json").json["items"] == [one for one in served if not one["id"]]


def test_it_writes_the_same_files(offline, command):
    for run, folder in ((offline, "here"), (command, "served")):
        assert run(f"simulate sir --times 0:9 --output {folder} --report {folder}/r.html").code == 0
    here, served = (
        {file.name: comparable(file.read_text("latin-1")) for file in Path(folder).iterdir()}
        for folder in ("here", "served")
    )
    assert {Path(name).suffix for name in here} == {".json", ".csv", ".svg", ".png", ".html"}
    assert here == served


def test_a_mistake_in_the_second_job_is_found_before_the_first_runs(offline):
    ended = offline(f"monte-carlo {WORLD} --replicates 0")
    assert (ended.code, "started" in ended.err) == (2, False)


def test_limits_come_from_the_variables(offline, monkeypatch):
    monkeypatch.setenv("HIVFIT_MAX_STARTS", "5")
    ended = offline(f"fit {WORLD}")
    assert (ended.code, "HIVFIT_MAX_STARTS" in ended.err) == (2, True)
    monkeypatch.setenv("HIVFIT_MAX_STARTS", "five")
    ended = offline(f"fit {WORLD}")
    assert (ended.code, "HIVFIT_MAX_STARTS: Input should be" in ended.err) == (1, True)


def test_a_fault_in_showing_a_result_does_not_lose_it(offline, monkeypatch):
    monkeypatch.setattr(Local, "_outputs", lambda *_: 1 / 0)
    ended = offline("simulate sir --times 0,1")
    [kept] = Path().glob("hivfit-job-*.json")
    assert (ended.code, "fault of its own" in ended.err) == (3, True)
    assert json.loads(kept.read_text())["result"]["series"]["S"]["time"] == [0, 1]


def test_a_fit_loads_no_server_and_does_not_speak_of_compiling(offline):
    assert offline(f"fit {WORLD}").code == 0
    words = [sys.executable, "-X", "importtime", *HIVFIT[1:], "fit", *WORLD.split()]
    ended = subprocess.run(words, capture_output=True, text=True, check=True)
    loaded = set(re.findall(r"\| +(\w+)$", ended.stderr, re.MULTILINE))
    assert "numpy" in loaded
    assert loaded & {"fastapi", "sqlalchemy", "celery", "httpx", "numba"} == set()
    assert "Compiling" not in ended.stderr


def test_an_interrupt_stops_every_process_and_keeps_the_fit():
    with started(
        [*HIVFIT, *LONG_RUN, "--workers", "2"], cwd=".", stderr=subprocess.PIPE
    ) as process:
        children = psutil.Process(process.pid).children

        def helper_works():
            return any(
                "running.helper" in " ".join(one.cmdline()) and one.cpu_times().user > 0.5
                for one in children()
            )

        eventually(helper_works, "a helper shares the work")
        family = children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        _, err = process.communicate(timeout=PATIENCE)
        eventually(lambda: not any(map(is_alive, family)), "all its processes have ended")
    assert process.returncode == 130
    [kept] = Path().glob("hivfit-job-*.json")
    last = err.partition("Interrupted. ")[2].splitlines()
    assert last == [
        "The monte-carlo is cancelled.",
        f"The result of the fit is kept in {kept.resolve()}",
    ]


def test_the_time_limit_stops_a_chunk_that_would_go_on():
    words = [*HIVFIT, "simulate", "sir", "--times", "0,1"]
    env = {**os.environ, "HIVFIT_MAX_JOB_SECONDS": "0.001"}
    ended = subprocess.run(words, env=env, capture_output=True, text=True, timeout=PATIENCE)
    assert ended.returncode == 1
    assert ended.stderr.endswith("raise max_job_seconds (HIVFIT_MAX_JOB_SECONDS).\n")
