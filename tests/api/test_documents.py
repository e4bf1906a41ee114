from urllib.parse import quote

import pytest

from tests.support.documents import DECAY, SIR, one_series

SHELVES = pytest.mark.parametrize(
    ("path", "document", "other", "built_in"),
    [
        ("/v1/models", SIR, DECAY, "erlang-m5"),
        (
            "/v1/datasets",
            one_series("x", [1, 2], [3, None]),
            one_series("x", [1], [4]),
            "world-1990-2008",
        ),
    ],
    ids=["models", "datasets"],
)


@SHELVES
def test_a_stored_document_is_read_by_id_and_by_name(api, path, document, other, built_in):
    name = "β/<b>'; DROP TABLE jobs; -- 100%"
    stored = api.post(path, json={"name": name, **document})
    assert stored.status_code == 201
    assert api.get(stored.headers["location"]).json() == stored.json()
    assert api.get(f"{path}/{quote(name, safe='')}").json() == stored.json()
    listed = {entry["name"]: entry["id"] for entry in api.get(path).json()["items"]}
    assert (listed[name], listed[built_in]) == (stored.json()["id"], None)


@SHELVES
def test_a_name_is_never_given_to_another_document(api, path, document, other, built_in):
    first = api.post(path, json={"name": "mine", **document}).json()
    assert api.post(path, json={"name": "mine", **document}).json() == first
    for name in ("mine", built_in):
        clash = api.post(path, json={"name": name, **other})
        assert (clash.status_code, clash.json()["code"]) == (409, "name_taken")
    assert api.post(path, json={"name": first["id"], **other}).json()["code"] == "invalid_name"
    assert api.post(path, json=other).json()["code"] == "name_required"


@SHELVES
def test_a_built_in_document_can_be_stored_under_a_new_name(api, path, document, other, built_in):
    copy = {**api.get(f"{path}/{built_in}").json(), "name": "copy"}
    stored = api.post(path, json=copy).json()
    assert stored == {**copy, "id": stored["id"]}


def test_an_unknown_name_is_404_in_a_path_and_422_in_a_request(api):
    read = api.get("/v1/datasets/world-1990-208")
    used = api.post("/v1/fits", json={"model": "erlang-m5", "dataset": "world-1990-208"})
    assert (read.status_code, used.status_code) == (404, 422)
    assert used.json()["errors"][0]["loc"] == ["body", "dataset"]
    for response in (read, used):
        assert response.json()["code"] == "unknown_dataset"
        assert "did you mean world-1990-2008?" in response.json()["detail"]


def test_validating_stores_nothing(api):
    summary = api.post("/v1/models/validate", json={"name": "mine", **SIR}).json()
    assert summary["states"] == ["S", "I", "R"]
    assert api.get("/v1/models/mine").status_code == 404


def test_a_faulty_document_is_not_stored(api):
    model = {**DECAY, "name": "mine", "equations": {"x": "-q*x"}}
    dataset = {
        "name": "mine",
        "series": {"x": {"time": [1], "value": [2], "lower": [3], "upper": [1]}},
    }
    for path, document in (("/v1/models", model), ("/v1/datasets", dataset)):
        assert api.post(path, json=document).status_code == 422
        assert api.get(f"{path}/mine").status_code == 404


@SHELVES
def test_a_document_that_was_read_can_be_posted_as_it_is(api, path, document, other, built_in):
    stored = api.post(path, json={"name": "mine", **document}).json()
    for name in ("mine", built_in):
        read = api.get(f"{path}/{name}").json()
        assert api.post(path, json=read).json() == read
    copy = api.post(path, json={**stored, "name": "copy"}).json()
    assert copy["id"] != stored["id"]
    assert api.get(f"{path}/copy").json() == copy
