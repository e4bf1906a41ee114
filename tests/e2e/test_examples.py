"""The examples on the docs page run as written, and the answers are as described."""

import pytest

from hivfit.analysis.registry import ANALYSES
from hivfit_api.job_schemas import job_types
from tests.support.documents import WORLD_FIT


@pytest.fixture(scope="module")
def paths(service):
    return service.http.get("/openapi.json").json()["paths"]


def example(paths, path):
    body = paths[path]["post"]["requestBody"]["content"]["application/json"]
    return dict(body["examples"]["example"]["value"])


@pytest.mark.parametrize("kind", ANALYSES)
def test_the_example_of_each_analysis_succeeds(service, paths, kind):
    path = ANALYSES[kind].path
    request = example(paths, f"/v1/{path}")
    if "fit" in request:
        request["fit"] = service.run("fits", WORLD_FIT)["id"]
    job = service.run(path, request)
    assert job["status"] == "succeeded", job["error"]
    assert job_types(ANALYSES)[kind].model_validate(job).model_dump(mode="json") == job


@pytest.mark.parametrize(
    ("path", "status"), [("/v1/models", 201), ("/v1/models/validate", 200), ("/v1/datasets", 201)]
)
def test_the_examples_of_documents_are_accepted(service, paths, path, status):
    assert service.http.post(path, json=example(paths, path)).status_code == status
