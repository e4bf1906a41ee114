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


@pytest.mark.parametrize("rows", [3, 3_000], ids=["small body", "large body"])
def test_documents_that_were_read_and_changed_can_be_used_inline(api, rows):
    model = api.post("/v1/models", json={"name": "mine", **DECAY}).json()
    data = api.post("/v1/datasets", json={"name": "mine", **one_series("x", [1], [2])}).json()
    model["states"] = {"x": 7}
    data |= one_series("x", list(range(rows)), [5] * rows)
    answer = api.post("/v1/selections", json={"models": [model], "dataset": data})
    assert answer.status_code == 202, answer.text
    kept = answer.json()["request"]
    assert kept["models"][0]["states"] == {"x": 7}
    assert kept["dataset"]["series"]["x"]["value"] == [5] * rows
    assert "id" not in kept["models"][0].keys() | kept["dataset"].keys()


@pytest.mark.parametrize("action", ["import", "preview"])
def test_what_was_read_from_a_file_can_be_stored_or_used_inline(api, action):
    file = ("a.csv", b"year,prevalence\n1990,7.3\n1991,9.2\n1992,11.3\n")
    found = api.post(f"/v1/datasets/{action}", files={"file": file}).json()
    kept = api.post("/v1/fits", json={"model": "erlang-m5", "dataset": found}).json()["request"]
    assert kept["dataset"]["doubts"] == [found["reading"]["warnings"][0]["message"]]
    assert "reading" not in kept["dataset"]
    stored = api.post("/v1/datasets", json=found).json()
    assert stored["id"] == api.post("/v1/datasets/import", files={"file": file}).json()["id"]
    assert "reading" not in stored


def test_a_gap_may_be_null_in_every_column(api):
    columns = {name: [1, None] for name in ("value", "lower", "upper", "sd")}
    series = {"time": [1, 2], "below": [True, None], **columns}
    stored = api.post("/v1/datasets", json={"name": "gap", "series": {"x": series}}).json()
    assert stored["series"]["x"] == {**series, "below": [True, False]}


@SHELVES
def test_a_closing_slash_leads_to_the_list(api, path, document, other, built_in):
    assert api.post(f"{path}/", json={"name": "mine", **document}).status_code == 201
    assert api.get(f"{path}/").json() == api.get(path).json()
