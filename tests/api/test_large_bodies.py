import json

import pytest

from hivfit_api import bodies, strict_json
from hivfit_store.documents import Documents
from tests.support.documents import DECAY, one_series

JSON = {"content-type": "application/json"}


def test_too_many_values_are_refused_before_parsing(api):
    """None of these bodies is whole, so parsing one would give a 422."""
    for item in (b"0,", b"[],", b"{},", b'"",', b'"\\\\",', b"null,", b"[", b'{"a":'):
        body = b'{"times":[' + item * (9_999_000 // len(item))
        refused = api.post("/v1/simulations", content=body, headers=JSON)
        assert refused.status_code == 413, item
        assert "HIVFIT_MAX_BODY_VALUES" in refused.json()["detail"]


def test_punctuation_inside_text_is_not_counted():
    bodies.check_weight(json.dumps({"text": '\\",[{' * 1000, "more": "\\"}).encode(), 60)


@pytest.mark.parametrize(
    ("path", "body", "loc"),
    [
        ("simulations", {"model": "sir", "times": [True] * 50_000}, ["times", 0]),
        ("models", {**DECAY, "flows": [0] * 50_000}, ["flows", 0]),
        (
            "fits",
            {"model": "sir", "dataset": {"series": dict.fromkeys(map(str, range(9_000)), 0)}},
            ["dataset", "series", "0"],
        ),
    ],
    ids=["list", "objects", "nested map"],
)
def test_a_large_body_is_checked_up_to_the_first_mistake_of_each_list(api, path, body, loc):
    refused = api.post(f"/v1/{path}", json=body).json()
    assert [error["loc"] for error in refused["errors"]] == [["body", *loc]]


def test_a_flood_of_unknown_fields_is_one_error(api):
    refused = api.post("/v1/fits", json=dict.fromkeys(map(str, range(5_000)), 0)).json()
    assert (refused["code"], len(refused["errors"])) == ("invalid_request", 1)


def test_the_largest_data_set_is_taken_and_read_back_by_another_process(api, monkeypatch):
    monkeypatch.delattr(strict_json, "parse")
    monkeypatch.delattr(Documents, "get")
    column = list(range(1, 100_001))
    dataset = {"name": "large", **one_series("x", column, column)}
    dataset["series"]["x"].update(lower=column, upper=column, sd=column, below=[False] * 100_000)
    stored = api.post("/v1/datasets", json=dataset)
    assert stored.json()["series"] == dataset["series"]
    assert api.get("/v1/datasets/large").json() == stored.json()
