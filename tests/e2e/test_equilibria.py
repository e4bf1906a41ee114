"""Equilibria over HTTP."""

import json
import re
from pathlib import Path

import pytest

from tests.support.documents import WORLD_FIT


def test_the_request_on_the_docs_page(service):
    page = (Path(__file__).parents[2] / "docs" / "equilibria.md").read_text()
    result = service.result("equilibria", json.loads(re.search(r"-d '(.*?)'", page, re.S)[1]))
    assert result["r0_formula"] == "eta0/(mu + v)"
    assert [one["type"] for one in result["equilibria"]] == ["saddle", "spiral"]
    assert [len(point["equilibria"]) for point in result["sweep"]["points"]] == [1, 2, 2]
    assert len(result["portrait"]["dx"]) == 21


def test_a_fit_in_place_of_a_model(service):
    fit = service.run("fits", WORLD_FIT)
    result = service.result("equilibria", {"fit": fit["id"]})
    assert result["r0"] == pytest.approx(fit["result"]["r0"])
    assert [one["stable"] for one in result["equilibria"]] == [False, True]


def test_an_unknown_state_is_refused(service):
    problem = service.refusal("equilibria", {"model": "sia", "portrait": {"x": "i", "y": "A"}})
    assert "did you mean I?" in problem["detail"]
