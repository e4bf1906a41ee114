"""The soak's command works on a small load, and its verdict notices each broken promise."""

import subprocess
import sys
from collections import Counter

import httpx
import pytest

from benchmarks.soak.clients import Excuse, Traffic
from benchmarks.soak.databases import is_local_postgresql
from benchmarks.soak.run import Outcome
from benchmarks.soak.verdict import NEVER_STRUCK, faults
from tests.support.processes import ROOT


def soak(*options):
    command = [sys.executable, "-m", "benchmarks.soak", *options]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_a_small_soak_passes():
    # Hardly a job ends during a spell, so the clients outlast one of each kind, and a kill.
    ended = soak("--postgresql", "--jobs=24", "--clients=2", "--kill-seconds=8")
    assert "read-only database" in ended.stdout, ended.stderr
    assert ended.returncode == 0, ended.stdout + ended.stderr


def test_a_soak_that_runs_out_of_time_fails(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    ended = soak("--jobs=5", "--max-seconds=0.01")
    assert ended.returncode == 1
    assert "10 jobs lost" in ended.stdout


def test_only_a_database_on_loopback_is_taken():
    assert is_local_postgresql("postgresql://me@127.0.0.1:5432/postgres")
    assert not is_local_postgresql("postgresql://me@db.example/postgres")
    assert not is_local_postgresql("postgresql://me@localhost/postgres?host=db.example")


def answer(method, status, code="database_read_only"):
    request = httpx.Request(method, "http://localhost/v1/fits")
    return httpx.Response(status, json={"code": code}, request=request)


@pytest.mark.parametrize(
    ("response", "sent", "faulty"),
    [
        (answer("POST", 503), 1, False),
        (answer("POST", 503), 3, True),
        (answer("GET", 503), 1, True),
        (answer("POST", 500), 1, True),
        (answer("POST", 503, "database_unavailable"), 1, True),
    ],
)
def test_a_spell_excuses_only_the_right_refusal_of_a_write_made_in_it(response, sent, faulty):
    traffic = Traffic(excuses=[Excuse("database_read_only", 0, 2)])
    traffic.note(response, sent)
    assert bool(traffic.server_errors) == faulty


def outcome(digit):
    job = {
        "id": digit * 32,
        "status": "succeeded",
        "result": {"sse": 1.5, "fit": digit * 32},
        "progress": {"done": 4, "total": 4},
    }
    traffic = Traffic(statuses=Counter({200: 1}), ended={0: job})
    struck = {"kills": Counter(API=1), "spells": {"Redis failover": 1}}
    return Outcome(traffic, **struck, reread={0: job}, rows={"jobs": 1, "chunks": 0})


@pytest.mark.parametrize(
    ("fault", "harm"),
    [
        ("jobs lost", lambda run, job: (run.traffic.ended.clear(), run.reread.clear())),
        ("jobs that did not succeed", lambda run, job: job.update(status="failed")),
        ("orders answered with another's job", lambda run, job: job.update(id="a" * 32)),
        ("rows doubled or missing", lambda run, job: run.rows.update(jobs=2)),
        ("servers that ended by themselves", lambda run, job: run.crashes.append("api")),
        ("chunks left over", lambda run, job: run.rows.update(chunks=1)),
        ("jobs changed after their end", lambda run, job: run.reread.update({0: {}})),
        ("jobs with other numbers", lambda run, job: job["result"].update(sse=1.5 + 1e-15)),
        ("jobs with other numbers", lambda run, job: job["progress"].update(done=8)),
        ("answers of 500 and above", lambda run, job: run.traffic.note(answer("GET", 500), 0)),
        (NEVER_STRUCK, lambda run, job: run.kills.clear()),
        (NEVER_STRUCK, lambda run, job: run.spells.update({"read-only database": 0})),
    ],
)
def test_the_verdict_notices(fault, harm):
    calm, disturbed = outcome("a"), outcome("b")
    assert not any(faults(1, calm, disturbed).values())
    harm(disturbed, disturbed.traffic.ended[0])
    assert faults(1, calm, disturbed)[fault] == 1
