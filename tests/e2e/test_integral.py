"""Integral matching over HTTP."""

import json
import re

import pytest

from tests.support.processes import ROOT


def test_the_vaccine_model_comes_back_from_its_own_simulation(service):
    times = [step / 100 for step in range(1001)]
    true = {"mu3": 0.4, "mu4": 0.15, "alpha_w": 1.8, "p1": 650}
    request = {"model": "vaccine", "times": times, "parameters": true, "initial": {"Yw": 3000}}
    solved = service.result("simulations", request)["series"]
    series = {name: {"time": times, "value": solved[name]["value"]} for name in ("X", "Yv", "N")}
    job = service.run(
        "fits", {"model": "vaccine", "dataset": {"series": series}, "method": "integral"}
    )
    result = job["result"]
    found = {name: result["parameters"][name]["value"] for name in true}
    assert found == pytest.approx(true, rel=1e-4)
    for name in ("Yw", "Yvw"):
        assert result["integral"]["states"][name] == pytest.approx(solved[name]["value"], rel=1e-4)
    request = {"fit": job["id"], "noise_levels": [0], "replicates": 2}
    [level] = service.result("identifiability/monte-carlo", request)["levels"]
    assert list(level["identifiable"].values()) == [True] * 9


def test_the_request_in_the_manual_runs_as_written(service):
    [body] = re.findall(r"-d '(.+?)'", (ROOT / "docs" / "integral-matching.md").read_text(), re.S)
    result = service.result("fits", json.loads(body))
    assert result["parameters"]["k"]["value"] == pytest.approx(0.5, rel=1e-3)
    assert result["warnings"] == []


def test_a_model_that_does_not_suit_is_refused_before_it_is_queued(service):
    request = {"model": "erlang-m5", "dataset": "world-1990-2008", "method": "integral"}
    problem = service.refusal("fits", request)
    assert problem["code"] == "integral_not_applicable"
    assert problem["errors"][0]["loc"] == ["body", "method"]
