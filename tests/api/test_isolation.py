"""One key against another's things, on every route that the OpenAPI description lists."""

import re

import pytest

from tests.support.documents import DECAY, example_body, one_series, operations

SECRET = "only-for-ann"


@pytest.fixture
def ann(new_key):
    return new_key("ann")


@pytest.fixture
def bob(new_key):
    return new_key("bob")


@pytest.fixture
def hers(api, ann):
    """The ids of Ann's model, data set and fit."""
    documents = {"models": DECAY, "datasets": one_series("x", [0, 1, 2, 3], [100, 74, 55, 41])}
    model, dataset = (
        api.post(f"/v1/{path}", json={"name": SECRET, **body}, headers=ann).json()["id"]
        for path, body in documents.items()
    )
    fit = api.post("/v1/fits", json={"model": model, "dataset": dataset}, headers=ann).json()
    return {"model": model, "dataset": dataset, "fit": fit["id"]}


def test_no_route_reads_lists_or_changes_what_is_anothers(api, ann, bob, hers):
    routes = [route for route in operations(api.app.openapi()) if "security" in route[2]]
    known = [*hers.values(), SECRET]
    for method, path, operation in routes:
        if (body := example_body(operation)) and "202" in operation["responses"]:
            body = {**body, "fit": hers["fit"]} if "fit" in body else body
            made = api.request(method, path, json=body, headers=ann)
            known += [made.json()["id"]] if made.is_success else []
    known += [
        part["id"]
        for job in api.get("/v1/jobs", headers=ann).json()["items"]
        for part in api.get(f"/v1/jobs?parent={job['id']}", headers=ann).json()["items"][:1]
    ]
    before = api.get("/v1/jobs", headers=ann).json()

    for method, path, _ in routes:
        if "{" not in path:
            if method == "get":
                listed = api.get(path, headers=bob)
                assert listed.status_code == 200
                assert [one for one in known if one in listed.text] == []
            continue
        for reference in known:
            url = re.sub("{.+?}", reference, path)
            response = api.request(method, url, headers={**bob, "If-None-Match": "*"})
            assert response.status_code == 404, (method, path)
            # A job of another kind is a 404 too, but one that tells what the job is.
            assert response.json()["detail"].startswith("There is no "), (method, path)
            assert SECRET not in response.text or reference == SECRET
    assert api.get(f"/v1/jobs?parent={hers['fit']}", headers=bob).status_code == 404
    assert api.get("/v1/jobs", headers=ann).json() == before
    assert {job["status"] for job in before["items"]} == {"queued"}


def test_no_request_refers_to_what_is_anothers(api, ann, bob, hers):
    description = api.app.openapi()
    references = {**hers, "models": [hers["model"], "erlang-m1"]}
    tried = set()
    for method, path, operation in operations(description):
        if not (example := example_body(operation)):
            continue
        schema = operation["requestBody"]["content"]["application/json"]["schema"]["$ref"]
        fields = description["components"]["schemas"][schema.rpartition("/")[2]]["properties"]
        for field in references.keys() & fields:
            body = {**example, field: references[field]}
            if field == "fit":
                body = {**(example if "fit" in example else {}), "fit": hers["fit"]}
            code = "unknown_job" if field == "fit" else f"unknown_{field.removesuffix('s')}"
            answers = [api.request(method, path, json=body, headers=key) for key in (bob, ann)]
            assert answers[0].json().get("code") == code, (path, field, answers[0].text)
            assert SECRET not in answers[0].text
            assert answers[1].json().get("code") != code
            tried.add(field)
    assert tried == set(references)


def test_names_idempotency_keys_and_the_queue_limit_are_each_owners_own(
    open_api, settings, ann, bob
):
    api = open_api(settings, max_waiting_jobs=1)
    for value, key in enumerate((ann, bob)):
        dataset = {"name": "mine", **one_series("x", [1], [value])}
        assert api.post("/v1/datasets", json=dataset, headers=key).status_code == 201
        request = {"model": DECAY, "times": [0, value + 1]}
        job = api.post("/v1/simulations", json=request, headers={**key, "Idempotency-Key": "1"})
        assert job.status_code == 202
