"""Transitions, Markov chains and peaks over HTTP, with the requests on their docs pages."""

import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from tests.specimens import run, table

ROOT = Path(__file__).parents[2]


def documented(path):
    page = (ROOT / "docs" / f"{path}.md").read_text("utf-8")
    return json.loads(re.search(rf"curl '\S+/v1/{path}\?wait.*?-d '(.+?)'", page, re.S)[1])


def test_transitions(service):
    result = service.result("transitions", documented("transitions"))
    assert np.ravel(result["matrix"]) == pytest.approx(
        [1.00131, 0.1404, 0.02457, 0.83461], abs=5e-6
    )
    assert result["series"]["diagnosed"]["fitted"][0] is None


def test_a_chain_in_several_chunks_gives_the_librarys_numbers(service):
    request = {**documented("markov-chains"), "paths": {"replicates": 12_000, "seed": 5}}
    result = service.result("markov-chains", request)
    assert result["series"]["D"]["value"][10] == pytest.approx(150.702, abs=5e-4)
    assert result == run("markov-chain", **request).model_dump(mode="json")


def test_peaks(service):
    [peak] = service.result("peaks", documented("peaks"))["peaks"]
    assert 2003 < peak["time"] < 2005  # the data are highest from 2003 to 2005
    assert peak["highest"]


@pytest.mark.parametrize(
    ("path", "body", "code"),
    [
        ("transitions", {"dataset": table([0, 1, 3], [1, 2, 3]), "states": ["x"]}, "uneven_times"),
        ("transitions", {"dataset": table([0, 1, 2], [0, 0, 0]), "states": ["x"]}, "singular_data"),
        (
            "transitions",
            {"dataset": table([0, 1, 2], [1, 2, -3]), "states": ["x"], "method": "root"},
            "no_real_root",
        ),
        (
            "markov-chains",
            {"states": ["D"], "matrix": [[0]], "initial": {"D": 1}, "steps": 1},
            "row_not_stochastic",
        ),
        ("peaks", {"dataset": table([0, 1, 2], [1, 2, 1])}, "too_few_times"),
    ],
)
def test_refusals(service, path, body, code):
    assert service.refusal(path, body)["code"] == code


@pytest.mark.parametrize(
    ("script", "value"), [("chen_estimates.py", "SSE 6.871"), ("barkai_chain.py", "mean 964.465")]
)
def test_the_example_scripts(script, value, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [script])
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")
    assert value in capsys.readouterr().out
