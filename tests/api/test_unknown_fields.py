"""A query field that a route does not know."""

import re

from hivfit_store.jobs.records import JobRecords
from tests.support.documents import WORLD_FIT, operations

PAGE = "https://dash.example"
TABLE = {"file": ("a.csv", "year,prevalence\n1990,1\n1991,2\n1992,3\n")}


def test_it_is_ignored_with_a_warning_and_the_known_ones_count(api):
    made = [api.post("/v1/fits?wiat=5", json=WORLD_FIT) for _ in range(3)]
    assert (made[0].status_code, made[0].headers["warning"]) == (
        202,
        "299 hivfit \"The query field 'wiat' is unknown and was ignored; did you mean wait?\"",
    )
    listed = api.get("/v1/jobs?limt=1&l%69mit=2&limt=%00&")
    assert (len(listed.json()["items"]), listed.headers["warning"].count("299")) == (2, 1)
    assert api.get("/v1/jobs?limt=1&limit=1&limit=2").status_code == 422


def test_every_route_knows_the_fields_of_its_description_and_no_other(api):
    for method, path, operation in operations(api.get("/openapi.json").json()):
        url = re.sub("{.+?}", "x", path)
        known = {
            one["name"]: "?" for one in operation.get("parameters", ()) if one["in"] == "query"
        }
        assert "warning" not in api.request(method, url, params=known).headers, path
        answer = api.request(method, url, params={"zzz": 1})
        if method == "delete" and known:
            assert ["query", "zzz"] in [error["loc"] for error in answer.json()["errors"]]
            assert "warning" not in answer.headers
        else:
            assert "'zzz'" in answer.headers["warning"], path
            assert "zzz" not in answer.text, path
            assert answer.status_code == api.request(method, url).status_code, path


def test_one_job_is_deleted_all_the_same(api):
    job = api.post("/v1/fits", json=WORLD_FIT).json()
    deleted = api.delete(f"/v1/jobs/{job['id']}?force=1")
    assert deleted.status_code == 204
    assert "this route takes none" in deleted.headers["warning"]


def test_an_option_of_an_import_is_refused_and_not_called_ignored(api):
    for path in ("/v1/datasets/preview", "/v1/batches/import"):
        refused = api.post(f"{path}?sheet=2", files=TABLE)
        assert refused.json()["errors"][0]["loc"] == ["query", "sheet"]
        assert "warning" not in refused.headers
    assert api.post("/v1/datasets/preview?zzz=2", files=TABLE).status_code == 200


def test_every_kind_of_answer_has_it_and_a_page_may_read_it(
    open_api, settings, new_key, monkeypatch
):
    api = open_api(settings, cors_origins=PAGE)
    made = api.post("/v1/fits", json=WORLD_FIT)
    held = {"If-None-Match": made.headers["etag"], "Origin": PAGE}
    answers = [api.get(f"{made.json()['url']}?x", headers=held), api.head("/healthz?x")]
    monkeypatch.setattr(JobRecords, "page", lambda *_, **__: 1 / 0)
    answers.append(api.get("/v1/jobs?x"))
    new_key("ann")
    answers.append(open_api(settings).get("/v1/jobs?x"))
    assert [one.status_code for one in answers if "warning" in one.headers] == [304, 200, 500, 401]
    assert "Warning" in answers[0].headers["access-control-expose-headers"]


def test_a_users_text_is_harmless_and_short(api):
    names = ["a\r\nSet-Cookie: b", "\"\\'", "größe\x1b\x00", "é" * 900, "", *map(str, range(500))]
    answer = api.get("/v1/jobs", params=dict.fromkeys(names, 1))
    warning = answer.headers["warning"]
    assert answer.status_code == 200
    assert re.fullmatch(r'(299 hivfit "[ !#-\[\]-~]+"(, )?){6}', warning)
    assert "'a%0D%0ASet-Cookie%3A%20b'" in warning
    assert warning.endswith('"And 500 more."')
    assert len(warning) < 1_200
