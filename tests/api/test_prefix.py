"""A path prefix, which a proxy may pass on or strip."""

import re

import pytest

from tests.support.documents import WORLD_FIT

# All but the first two begin as some route of the service does.
ROOTS = ["/hivfit", "/a/b", "/v1", "/v", "/m", "/metrics", "/docs", "/dashboard", "/v1/jobs"]


@pytest.mark.parametrize("root", ROOTS)
def test_routes_answer_with_and_without_the_prefix_and_only_to_a_key(
    open_api, settings, new_key, root
):
    api, key = open_api(settings, root_path=root), new_key("ann")
    for start in ("", root):
        for path in ("/v1/jobs", "/v1/models/sir", "/metrics"):
            assert api.get(start + path, headers=key).status_code == 200, start + path
            assert api.get(start + path).status_code == 401, start + path
        for path in ("/", "/healthz", "/dashboard/main.js", "/static-offline-docs/favicon.png"):
            assert api.get(start + path).status_code == 200, start + path
        assert "swagger" in api.get(f"{start}/docs").text
    for start in ("", root, root * 2, f"{root}/", f"{root}/x/%2E%2E"):
        for path in ("/v1/jobs/", "/v1/jobs%0A", "/%761%2Fjobs", "/metrics/", "/metrics%0A"):
            answer = api.get(f"http://localhost{start}{path}")
            is_dashboard = start + path == f"{root}/" and "<title>hivfit" in answer.text
            assert answer.status_code in {401, 404} or is_dashboard, start + path


@pytest.mark.parametrize("start", ["", "/hivfit"])
def test_what_the_service_says_of_its_paths(open_api, settings, start):
    api = open_api(settings, root_path="/hivfit")
    moved = api.get(f"{start}/v1/jobs/?limit=1", follow_redirects=False)
    assert moved.headers["location"] == "/hivfit/v1/jobs?limit=1"
    assert api.get("/hivfit", follow_redirects=False).headers["location"] == "/hivfit/"
    assert api.get(f"{start}/openapi.json").json()["servers"] == [{"url": "/hivfit"}]
    assert api.get(f"{start}/v1/fit").json()["detail"].endswith("did you mean /v1/fits?")
    assert "GET /v1/jobs?kind=fit" in api.get(f"{start}/v1/fits").json()["detail"]
    assert api.put(f"{start}/v1/jobs/x").headers["allow"] == "DELETE, GET"
    assert "'limt'" in api.get(f"{start}/v1/jobs?limt=1").headers["warning"]
    counted = re.findall(r'route="(.+?)",status="200"', api.get(f"{start}/metrics").text)
    assert "/v1/jobs" in counted


def test_a_request_is_the_same_with_and_without_the_prefix(open_api, settings):
    api = open_api(settings, root_path="/hivfit")
    first, again = (
        api.post(f"{start}/v1/fits", json=WORLD_FIT, headers={"Idempotency-Key": "k"}).json()
        for start in ("/hivfit", "")
    )
    assert first["url"] == again["url"] == f"/hivfit/v1/fits/{first['id']}"
    assert api.get("/hivfitv1/jobs").status_code == 404


def test_without_a_prefix_a_redirect_names_no_scheme(api):
    assert api.get("/v1/jobs/", follow_redirects=False).headers["location"] == "/v1/jobs"
    assert "servers" not in api.get("/openapi.json").json()
