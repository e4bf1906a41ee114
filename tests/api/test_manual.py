"""The manual agrees with the code."""

import json
import re

from hivfit.analysis.registry import ANALYSES
from hivfit_store.settings import Settings
from tests.support.documents import WORLD_FIT
from tests.support.processes import ROOT

API = (ROOT / "docs" / "api.md").read_text()
OPERATIONS = (ROOT / "docs" / "operations.md").read_text()


def test_every_setting_is_listed_with_its_default():
    listed = dict(re.findall(r"^\| `HIVFIT_(\w+)` \| `?(.+?)`? \|", API + OPERATIONS, re.M))
    assert {name.lower(): shown.replace(",", "") for name, shown in listed.items()} == {
        name: "none" if field.is_required() else str(field.default) or "empty"
        for name, field in Settings.model_fields.items()
    }


def test_every_analysis_is_listed():
    assert [kind for kind, one in ANALYSES.items() if f"| `{one.path}` | `{kind}`" not in API] == []


def test_the_curl_examples_are_accepted(api):
    examples = re.findall(r"curl '?http://[\d.:]+([\w/]+).*\n +-d '(.+)'", API)
    assert [api.post(path, json=json.loads(body)).status_code for path, body in examples] == [
        202,
        201,
    ]


def test_the_example_of_an_error_is_real(api):
    [shown] = re.findall(r"```json\n(.+?)```", API, re.S)
    assert api.post("/v1/fits", json={**WORLD_FIT, "strats": 5}).json() == json.loads(shown)
