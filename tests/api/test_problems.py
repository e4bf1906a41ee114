import json

import pytest

from tests.support.documents import SIR, WORLD_FIT

JSON = {"content-type": "application/json"}


def problem(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()


def simulation(times: str) -> str:
    return f'{{"model": "erlang-m5", "times": {times}}}'


@pytest.mark.parametrize(
    ("body", "code", "loc"),
    [
        (simulation("[0, NaN]"), "not_finite", ["times", 1]),
        (simulation("[Infinity]"), "not_finite", ["times", 0]),
        (simulation("[-1e999]"), "not_finite", ["times", 0]),
        (simulation(f"[{'9' * 400}]"), "not_finite", ["times", 0]),
        (simulation(f"[{'9' * 5000}]"), "invalid_json", []),
        (simulation("[true]"), "invalid_request", ["times", 0]),
        (simulation('["1"]'), "invalid_request", ["times", 0]),
        (simulation('[1], "times": [2]'), "invalid_json", []),
        (simulation("[" * 40 + "]" * 40), "invalid_json", ["times", 0, 0]),
        ("[" * 100_000, "invalid_json", []),
        (r'{"model": "a\u0000b", "times": [1]}', "invalid_text", ["model"]),
        (r'{"model": {"states": {"\ud800": 1}}}', "invalid_text", ["model", "states"]),
        ('{"model": ', "invalid_json", []),
        ("", "invalid_json", []),
        (b'{"model": "\xff"}', "invalid_json", []),
        ("[]", "invalid_request", []),
        ("null", "invalid_request", []),
    ],
    ids=lambda value: str(value)[:50],
)
def test_a_body_that_is_not_plain_json_is_refused_with_the_place(api, body, code, loc):
    found = problem(api.post("/v1/simulations", content=body, headers=JSON), 422)
    assert (found["code"], found["errors"][0]["loc"]) == (code, ["body", *loc])


@pytest.mark.parametrize(
    ("url", "status"),
    [
        ("/v1/models/a%00b", 422),
        ("/v1/jobs/%00", 422),
        ("/v1/jobs?parent=%00", 422),
        ("/v1/models/%ED%A0%80", 404),
        ("/v1/jobs?kind=%ED%A0%80", 422),
        ("/v1/jobs?cursor=next", 422),
        ("/v1/jobs?limit=0", 422),
        ("/v1/jobs/x?wait=nan", 422),
        ("/v1/jobs/x?wait=1e999", 422),
        ("/v1/jobs/x?wait=-1", 422),
        ("/v1/jobs/x?wait=1", 404),
        (f"/v1/fits/{'x' * 5000}", 404),
    ],
    ids=lambda value: str(value)[:50],
)
def test_odd_paths_and_queries_are_refused(api, url, status):
    assert len(problem(api.get(url), status)["detail"]) < 500


def test_unknown_fields_get_a_near_match_at_any_depth(api):
    model = {
        **SIR,
        "parameters": {"beta": {"value": 1, "estimat": True}},
        "flows": [{"form": "S", "rate": 1}],
    }
    found = problem(api.post("/v1/selections", json={"models": [model], "datset": "x"}), 422)
    assert {tuple(error["loc"][1:]): error["msg"] for error in found["errors"]} == {
        ("datset",): "is not a known field; did you mean dataset?",
        ("dataset",): "is required.",
        ("models", 0, "flows", 0, "form"): "is not a known field; did you mean from?",
        ("models", 0, "parameters", "beta", "estimat"): (
            "is not a known field; did you mean estimate?"
        ),
    }


def test_the_detail_quotes_the_offending_value(api):
    found = problem(api.post("/v1/fits", json={**WORLD_FIT, "method": "newton"}), 422)
    assert "'newton'" in found["detail"]
    assert "nelder-mead" in found["detail"]


def test_a_flood_of_mistakes_gives_a_short_answer(api):
    body = simulation(json.dumps(["x"] * 1000))
    found = problem(api.post("/v1/simulations", content=body, headers=JSON), 422)
    assert len(found["errors"]) == 20
    assert found["detail"].endswith("And 997 more.")


def test_routes_methods_and_media_types(api):
    assert "did you mean /v1/fits?" in problem(api.get("/v1/fit"), 404)["detail"]
    assert problem(api.put("/v1/fits"), 405)["code"] == "method_not_allowed"
    assert "application/json" in problem(api.post("/v1/fits", data={"a": "b"}), 415)["detail"]


def test_each_limit_names_its_setting(open_api, settings):
    api = open_api(settings, max_body_bytes=200, max_starts=40, max_waiting_jobs=1)
    for content in (b" " * 201, iter([b" " * 150] * 2)):
        large = api.post("/v1/fits", content=content, headers=JSON)
        assert "HIVFIT_MAX_BODY_BYTES" in problem(large, 413)["detail"]
    many = api.post("/v1/fits", json={**WORLD_FIT, "starts": 41})
    assert "HIVFIT_MAX_STARTS" in problem(many, 422)["detail"]
    assert api.post("/v1/fits", json=WORLD_FIT).status_code == 202
    assert "HIVFIT_MAX_WAITING_JOBS" in problem(api.post("/v1/fits", json=WORLD_FIT), 429)["detail"]


TWO_AREAS = ("a.csv", b"country,year,x,y\nA,1990,1,2\nA,1991,2,3\nB,1990,3,4\nB,1991,4,5\n")
JOB = "0" * 32


def test_of_two_values_for_one_field_neither_is_dropped(api):
    upload = {"file": TWO_AREAS}
    twice = api.post("/v1/datasets/preview", files=upload, data={"area": ["A", "B"]})
    assert problem(twice, 422)["detail"] == "area: is given 2 times, and takes one value."
    listed = api.post("/v1/datasets/preview", files=upload, data={"area": "A", "column": [*"xy"]})
    assert list(listed.json()["series"]) == ["x", "y"]
    query = api.get("/v1/jobs?status=failed&status=queued")
    assert problem(query, 422)["errors"][0]["loc"] == ["query", "status"]
    form = {"request": '{"models": ["sir"]}', "population_option": ["sheet=1", "sheet=2"]}
    batch = api.post(
        "/v1/batches/import", files={**upload, "population_file": TWO_AREAS}, data=form
    )
    assert "'sheet' is given twice" in problem(batch, 422)["detail"]


def test_an_option_of_an_import_is_not_lost_in_the_query(api):
    sent = api.post("/v1/datasets/import?scale=x=9", files={"file": TWO_AREAS}, data={"area": "A"})
    assert problem(sent, 422)["errors"][0]["loc"] == ["query", "scale"]


def test_a_file_sent_as_text_is_told_how_to_be_sent(api):
    sent = api.post("/v1/datasets/import", files={"file": (None, "a.csv")})
    assert "-F file=@" in problem(sent, 422)["detail"]


@pytest.mark.parametrize("padding", [0, 20_000], ids=["small body", "large body"])
@pytest.mark.parametrize(
    ("fields", "detail"),
    [
        ({"seed": None}, "seed: Input should be a valid integer (got null)."),
        ({"starts": True}, "starts: must be a number, not true or false (got true)."),
        ({"models": []}, "models: has too few entries; give at least 1."),
        (
            {"noise_levels": [0.1] * 21},
            "noise_levels: has too many entries; give at most 20.",
        ),
    ],
)
def test_mistakes_are_told_in_the_terms_of_json(api, fields, detail, padding):
    body = json.dumps({"models": ["sir"], "dataset": "x", **fields}) + " " * padding
    assert problem(api.post("/v1/studies", content=body, headers=JSON), 422)["detail"] == detail


@pytest.mark.parametrize(
    ("method", "path", "allowed", "hint"),
    [
        ("GET", "/v1/fits", "POST", "GET /v1/jobs?kind=fit"),
        ("DELETE", f"/v1/identifiability/profiles/{JOB}", "GET", f"DELETE /v1/jobs/{JOB}"),
        ("PUT", "/v1/models/a/b", "DELETE, GET", "under a new name"),
        ("PUT", "/v1/datasets", "GET, POST", "/docs"),
    ],
)
def test_a_wrong_method_is_told_the_right_one(api, method, path, allowed, hint):
    answer = api.request(method, path)
    assert hint in problem(answer, 405)["detail"]
    assert answer.headers["Allow"] == allowed


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("jobs/{}/report.html", "jobs/{}/report"),
        ("jobs/{}/plots/residuals.sv", "jobs/{}/plots/residuals.svg"),
        ("fit/{}", "fits/{}"),
    ],
)
def test_a_wrong_path_to_a_job_gets_a_hint_that_can_be_followed(api, wrong, right):
    detail = problem(api.get(f"/v1/{wrong.format(JOB)}"), 404)["detail"]
    assert detail.endswith(f"did you mean /v1/{right.format(JOB)}?")


def test_the_probes_answer_head_as_they_do_get(api):
    for path in ("/healthz", "/readyz"):
        assert api.head(path).status_code == api.get(path).status_code
