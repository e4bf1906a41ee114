import json
import re
import subprocess
import sys

import pytest

from hivfit_api.export import description_text
from tests.support.processes import ROOT


@pytest.fixture(scope="module")
def description():
    return json.loads(description_text())


def test_the_committed_description_is_current(description):
    committed = json.loads((ROOT / "openapi" / "openapi.json").read_text())
    assert committed == description, "run `make openapi`"


def test_names_suit_generated_clients(description):
    create = description["paths"]["/v1/identifiability/monte-carlo"]["post"]
    assert create["operationId"] == "create_monte_carlo"
    accepted = create["responses"]["202"]["content"]["application/json"]
    assert accepted["schema"]["$ref"].endswith("/MonteCarloJob")
    assert list(create["responses"]["422"]["content"]) == ["application/problem+json"]
    assert all(
        name.isalpha() or name == "R0Starts" for name in description["components"]["schemas"]
    )


def test_the_docs_page_loads_nothing_from_outside(api):
    page = api.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) >= 2
    assert "://" not in page
    assert {api.get(asset).status_code for asset in assets} == {200}


def test_the_api_checks_requests_without_loading_the_compiler(settings):
    program = f"""
import sys
from fastapi.testclient import TestClient
from hivfit_api.server import ANALYSES, Settings, Store, create_app

app = create_app(Store(Settings(**{settings.model_dump()!r}), ANALYSES))
with TestClient(app, "http://localhost") as api:
    for kind in ("simulation", "fit", "selection", "study"):
        api.post("/v1/" + ANALYSES[kind].path, json=ANALYSES[kind].example).raise_for_status()
print(sorted({{"numba", "llvmlite", "hivfit_worker"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
