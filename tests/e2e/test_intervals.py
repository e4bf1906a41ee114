"""Profile and bootstrap intervals over HTTP."""

import json
import re

import pytest

from tests.specimens import constant, free, table
from tests.support.documents import WORLD_FIT
from tests.support.processes import ROOT


def test_an_open_end_is_null(service):
    data = table(range(4), [7, 8, 8, 9], sd=[1] * 4)
    fit = service.run("fits", {"model": constant(free(7, [6, 8.5])), "dataset": data})
    result = service.result("identifiability/profiles", {"fit": fit["id"]})
    assert result["parameters"]["a"]["interval"] == [pytest.approx(7.020, abs=5e-4), None]
    problem = service.refusal("identifiability/profiles", {"fit": fit["id"], "profile": ["b"]})
    assert problem["code"] == "unknown_parameter"


def test_the_requests_in_the_manual_give_intervals_tables_and_plots(service):
    fit, manual = service.run("fits", WORLD_FIT), (ROOT / "docs" / "intervals.md").read_text()
    examples = re.findall(r"/v1/([\w/]+)\?.*\n +-d '(.+)'", manual)
    assert len(examples) == 2
    for path, body in examples:
        job = service.run(path, json.loads(body.replace("FIT_ID", fit["id"])))
        for name, found in job["result"]["parameters"].items():
            low, high = found["interval"]
            assert low < fit["result"]["parameters"][name]["value"] < high
        for listing, link in (("tables", "url"), ("plots", "svg")):
            for item in service.http.get(f"/v1/jobs/{job['id']}/{listing}").json()["items"]:
                assert service.http.get(item[link]).status_code == 200
