"""The commands on a running service. Expected values are closed forms, or computed with scipy."""

import json
import math
import re
import signal
import socket
import subprocess
from pathlib import Path

import psutil
import pytest

from hivfit_cli.output import files
from tests.support.documents import CONST, one_series
from tests.support.processes import HIVFIT, PATIENCE, ROOT, eventually, is_alive, started

WORLD = "world-1990-2008 --model erlang-m5"
WORKBOOK = ROOT.parent / "shared/data/downloads/unaids2025_HIV_estimates_from_1990-to-2025.xlsx"
LONG_RUN = f"monte-carlo {WORLD} --method nelder-mead --starts 1 --replicates 100000".split()


def write_two_areas():
    rows = [
        f"{area},{2000 + i},{base + i}"
        for area, base in (("Kenya", 10), ("Chad", 50))
        for i in range(5)
    ]
    Path("two.csv").write_text("\n".join(["Country,Year,y", *rows]))
    Path("const.json").write_text(json.dumps(CONST))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (f"fit {WORLD}", r"beta +0\.3415"),
        ("select world-1990-2008 --model erlang-m1,erlang-m4", r"erlang-m4 .*1\.68053"),
        (f"study {WORLD} --replicates 8", r"ARE"),
        (f"monte-carlo {WORLD} --replicates 8", r"(?s)0\.3415.*ARE"),
        (f"monte-carlo {WORLD} --replicates 8 --perturbation absolute --noise-levels 2", r"ARE"),
        ("simulate sir --times 0,5,10", r"(?m)^ *5 +\d"),
        ("structural sir", r"beta +yes"),
        ("equilibria sir --set beta=0.6 --set gamma=0.2", r"\b3\b"),
        ("transitions us-diagnosis-2007-2013 --states diagnosed,undiagnosed", r"undiagnosed +-?\d"),
        ("markov-chain --states a,b --matrix 0.75,0.25;0,1 --initial a=1 --steps 2", r"a +4\b"),
        ("peaks world-1990-2024 --series deaths", r"200[345]"),
        ("models", r"erlang-m9 +Four stages"),
        ("models sir", r"dR/dt = "),
        ("datasets world-1990-2008", r"1990 +7\.3"),
    ],
)
def test_each_command_prints_its_result(command, line, expected):
    ended = command(line)
    assert ended.code == 0, ended.err
    assert re.search(expected, ended.out), ended.out


def test_a_yaml_model_is_checked_and_solved(command):
    Path("decay.yaml").write_text(
        "parameters: {on: 1e-1, no: 1}\nstates: {y: 100}\nequations: {y: -on*y}"
    )
    job = command("simulate decay.yaml --times 0:10:10 --initial y=5 --json").json
    assert job["result"]["series"]["y"]["value"] == pytest.approx([5, 5 / math.e], rel=1e-5)
    checked = command("validate decay.yaml --strict")
    assert checked.code == 5
    assert "Warning: Nothing in the model uses no." in checked.err


def test_flags_override_a_request_file_and_a_saved_job_repeats(command):
    request = {"model": "erlang-m5", "starts": 2, "seed": 3, "parameters": {"mu": 0.02}}
    Path("request.json").write_text(json.dumps(request))
    job = command(
        "fit world-1990-2008 --request request.json --starts 4 --set N0=6e3 --years :2005 "
        "--option sample_size=times --json"
    ).json
    sent = job["request"]
    assert (sent["starts"], sent["seed"], job["result"]["n"]) == (4, 3, 16)
    assert sent["parameters"] == {"mu": 0.02, "N0": 6000}
    Path("job.json").write_text(json.dumps(job))
    assert command("fit --request job.json --json").json["result"] == job["result"]


def test_an_earlier_fit_and_a_fit_made_first_agree(command):
    fit = command(f"fit {WORLD} --set mu=0.02 --json").json
    by_id = command(f"equilibria --fit {fit['id']} --json").json["result"]
    fresh = command("equilibria erlang-m5 --data world-1990-2008 --set mu=0.02 --json").json
    assert fresh["result"]["r0"] == by_id["r0"] == pytest.approx(fit["result"]["r0"])


def test_files_are_written(command):
    ended = command(f"fit {WORLD} --output out --report out/fit.html")
    assert ended.code == 0, ended.err
    assert {path.suffix for path in Path("out").iterdir()} == {
        ".json",
        ".csv",
        ".svg",
        ".png",
        ".html",
    }
    assert "erlang-m5" in Path("out/fit.html").read_text()


def test_a_result_that_cannot_be_saved_is_kept(command, monkeypatch):
    monkeypatch.setattr(files, "check_report", lambda *_: None)
    ended = command(f"fit {WORLD} --report gone/fit.html")
    [kept] = Path().glob("hivfit-job-*.json")
    assert ended.code == 4
    assert kept.name in ended.err
    assert "beta" in ended.out
    assert json.loads(kept.read_text())["result"]["k"] >= 3


def test_a_spreadsheet_asks_for_its_area_and_is_read_by_it(command):
    write_two_areas()
    asked = command("fit two.csv --model const.json")
    assert asked.code == 2
    assert "--area Chad" in asked.err
    for area, mean in (("Kenya", 12), ("Chad", 52)):
        fit = command(f"fit two.csv --model const.json --area {area} --json").json["result"]
        assert fit["parameters"]["a"]["value"] == pytest.approx(mean)
    assert re.search(r"2004 +54", command("preview two.csv --area Chad").out)
    stored = command("import two.csv --area Chad --json --name", "../a b?#").json
    assert command("datasets --json", "../a b?#").json["id"] == stored["id"]


@pytest.mark.skipif(not WORKBOOK.exists(), reason="the UNAIDS workbook is not beside the checkout")
def test_from_the_unaids_workbook_to_a_report(command):
    line = "study --area Kenya --set N0=23e6 --years 1990:2008 --report kenya.html --replicates 8"
    job = command(f"{line} --starts 4 --json", str(WORKBOOK)).json
    prevalence = job["request"]["dataset"]["series"]["prevalence"]
    assert prevalence["value"][prevalence["time"].index(2007)] == 1_500_000
    assert len(job["result"]["ranking"]) == 9
    assert "Kenya" in Path("kenya.html").read_text()


def test_a_forgotten_population_is_refused_or_warned_of(command):
    for name, scale in (("large", 100_000), ("small", 10)):
        data = one_series("prevalence", [1, 2, 3, 4, 5, 6], [scale * i for i in range(1, 7)])
        Path(f"{name}.json").write_text(json.dumps(data))
    large, small = (command(f"fit {n}.json --model erlang-m1 --json") for n in ("large", "small"))
    assert (large.code, small.code) == (2, 0)
    assert "--set N0=" in large.err
    assert "--set N0=" in small.err
    assert "--set N0=" not in command("fit small.json --model erlang-m1 --set N0=1e4").err


def test_a_failed_job_is_listed_shown_and_deleted(command):
    Path("m.yaml").write_text("states: {x: 1}\nequations: {x: x^2}")
    ended = command("simulate m.yaml --times 0,2")
    assert (ended.code, ended.out) == (1, "")
    job_id = re.search(r"simulation (\S+) has no result", ended.err).group(1)
    assert job_id in command("jobs list --status failed --kind simulation").out
    assert command("jobs show", job_id).code == 1
    assert "already ended" in command("jobs cancel", job_id).err
    assert command("jobs delete", job_id).code == 0
    assert command("jobs show", job_id).code == 2


def test_an_absent_service_has_its_own_exit_code(offline, monkeypatch):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HIVFIT_URL", f"http://127.0.0.1:{unheard.getsockname()[1]}")
        assert offline("models").code == 3


def test_an_interrupt_cancels_the_job_and_leaves_no_process(tmp_path, monkeypatch):
    monkeypatch.delenv("HIVFIT_API_KEY", raising=False)
    place = ["--data-dir", str(tmp_path / "data")]
    words = [*HIVFIT, *LONG_RUN, *place, "--workers", "1"]
    with started(words, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        assert any("monte-carlo: started" in line for line in process.stderr)
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        eventually(lambda: not any(map(is_alive, family)), "all its processes have ended")
    jobs = json.loads(subprocess.check_output([*HIVFIT, "jobs", "list", "--json", *place]))
    states = [(job["kind"], job["status"]) for job in jobs["items"]]
    assert states == [("monte-carlo", "cancelled"), ("fit", "succeeded")]


def test_any_analysis_writes_its_report(command):
    assert command("simulate sir --times 0,1 --report sir.html").code == 0
    assert "<title>Simulation: sir</title>" in Path("sir.html").read_text(encoding="utf-8")


def test_a_missing_job_is_answered_with_a_command_and_not_a_route(command):
    assert "`hivfit jobs list`" in command("jobs show gone").err
