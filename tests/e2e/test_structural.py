"""Structural identifiability over HTTP."""

import json
import re

from tests.specimens import free, one_state
from tests.support.processes import ROOT

PATH = "identifiability/structural"


def test_the_manuals_request_runs_as_written(service):
    manual = (ROOT / "docs" / "structural-identifiability.md").read_text()
    [body] = re.findall(r"-d '(.+)'", manual)
    verdicts = service.result(PATH, json.loads(body))["parameters"]
    assert all(verdict["identifiable"] for verdict in verdicts.values())
    assert {name for name, verdict in verdicts.items() if verdict["globally"]} == {"beta", "kappa"}


def test_a_product_is_identifiable_and_its_factors_are_not(service):
    result = service.result(PATH, {"model": one_state("-a*b*x", 100, a=free(1), b=free(0.5))})
    assert [verdict["identifiable"] for verdict in result["parameters"].values()] == [False, False]
    assert result["combinations"] == ["a*b"]
    assert result["input_output_equations"] == ["x' + a*b*x = 0"]


def test_an_unknown_observable_is_refused(service):
    problem = service.refusal(PATH, {"model": "erlang-m1", "observables": ["death"]})
    assert "did you mean deaths" in problem["detail"]
