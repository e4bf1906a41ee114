"""Forecasts and backtests over HTTP and on the command line."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from hivfit import Workspace

PAGE = Path(__file__).parents[2] / "docs" / "forecasts.md"


def documented(path):
    found = re.search(rf"curl '\S+/v1/{path}\?wait.*?-d '(.+?)'", PAGE.read_text("utf-8"), re.S)
    return json.loads(found[1])


def outputs(service, job, kind, link):
    items = service.http.get(f"/v1/jobs/{job['id']}/{kind}").json()["items"]
    for item in items:
        assert service.http.get(item[link]).status_code == 200
    return {item["name"] for item in items}


def test_the_documented_forecast_gives_the_librarys_numbers(service):
    request, space = {**documented("forecasts"), "replicates": 200}, Workspace()
    fit = service.run("fits", documented("fits"))
    job = service.run("forecasts", {**request, "fit": fit["id"]})
    own = space.run("forecast", **{**request, "fit": space.run("fit", **documented("fits")).id})
    for field in ("series", "scenarios", "warnings"):
        assert job["result"][field] == own.result.model_dump(mode="json")[field]
    serious = [one["code"] for one in job["result"]["warnings"] if one["severity"] == "serious"]
    assert serious == ["poor_fit", "initial_contradicted", "starts_off_the_data"]
    assert outputs(service, job, "plots", "svg") == {"forecast", "scenarios", "averted"}
    assert {"summary", "averted", "scenarios"} <= outputs(service, job, "tables", "url")
    assert service.refusal("forecasts", {"selection": fit["id"], "horizon": 1})["code"] == (
        "wrong_job_kind"
    )


def test_the_documented_backtest_gives_the_documented_scores(service):
    job = service.run("backtests", {**documented("backtests"), "replicates": 8})
    page = PAGE.read_text("utf-8")
    assert len(job["result"]["overall"]) == 4
    assert "placeholder_value" not in {one["code"] for one in job["result"]["warnings"]}
    for row in job["result"]["overall"]:
        for who, scores in ((f"`{row['model']}`", "forecast"), ("straight line", "baseline")):
            cells = re.search(rf"^\| {row['series']} \| {who} \| (\S+) \|", page, re.M)
            assert row[scores]["mae"] == pytest.approx(float(cells[1]), abs=5.1e-4)
    assert outputs(service, job, "plots", "svg") == {"scores", "forecasts"}
    assert {"scores", "scores-by-lead", "runs"} <= outputs(service, job, "tables", "url")


def test_the_command_forecasts_a_selection_with_a_scenario(service):
    request = {"models": ["erlang-m4", "erlang-m5"], "dataset": "world-1990-2008"}
    selection = service.run("selections", request)["id"]
    words = ["--selection", selection, "--horizon", "3", "--replicates", "20", "--json"]
    words += ["--scenario", "none=beta*0@2009,gamma=0.1@2010", "--observables", "new_infections"]
    command = [Path(sys.executable).with_name("hivfit"), "forecast", *words]
    done = subprocess.run(
        [*command, "--url", str(service.http.base_url)], capture_output=True, check=True
    )
    result = json.loads(done.stdout)["result"]
    assert len(result["members"]) == 2
    assert result["scenarios"]["none"]["series"]["new_infections"]["point"] == [0, 0, 0]
