import re
from types import SimpleNamespace

from sqlalchemy import delete

from hivfit_api import access
from hivfit_store.tables import api_keys
from tests.support.documents import WORLD_FIT, operations

PAGE = "https://dash.example"


def outcome(response):
    return response.status_code, response.json().get("code")


def test_every_route_but_the_probes_and_docs_needs_a_key(api, new_key):
    key = new_key("ann")
    description = api.get("/openapi.json").json()
    assert description["components"]["securitySchemes"]["apiKey"]["scheme"] == "bearer"
    for method, path, operation in operations(description):
        url = re.sub("{.+?}", "x", path)
        refused = api.request(method, url)
        if path in {"/healthz", "/readyz"}:
            assert refused.status_code != 401
            continue
        assert outcome(refused) == (401, "key_required"), path
        assert refused.headers["www-authenticate"] == "Bearer"
        assert {"apiKey": []} in operation["security"]
        forged = {"Authorization": key["Authorization"][:-1] + "x"}
        assert outcome(api.request(method, url, headers=forged)) == (401, "invalid_key")
    assert api.get("/").status_code == 200
    assert api.get("/v1/jobs", headers={**key, "Host": "hivfit.example"}).status_code == 200


def test_the_life_of_keys(api, store, new_key):
    before = api.post("/v1/fits", json=WORLD_FIT).json()["url"]
    old = new_key("ann")
    hers = api.post("/v1/fits", json=WORLD_FIT, headers=old).json()["url"]
    assert api.get(before, headers=old).status_code == 404
    assert api.get(before, headers=new_key("default")).status_code == 200

    new = new_key("ann")
    store.keys.revoke(store.keys.records()[0].id)
    assert [api.get(hers, headers=key).status_code for key in (old, new)] == [401, 200]

    for owner in ("ann", "default"):
        store.keys.revoke(owner)
    assert api.get(before).status_code == 401


def test_neither_revoking_nor_an_emptied_table_reopens_the_service(
    open_api, settings, store, new_key
):
    new_key("ann")
    store.keys.revoke("ann")
    restarted = open_api(settings)
    assert restarted.get("/v1/jobs").status_code == 401
    with store.database.write() as connection:
        connection.execute(delete(api_keys))
    for api in (restarted, open_api(settings, exposed=True)):
        assert api.get("/v1/jobs").status_code == 401


def test_a_key_is_trusted_for_a_moment_and_then_read_again(api, store, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 100.0)
    monkeypatch.setattr(access, "time", clock)
    key = {"Authorization": f"bearer {store.keys.create('ann')}"}
    assert api.get("/v1/jobs", headers=key).status_code == 200
    store.keys.revoke("ann")
    assert api.get("/v1/jobs", headers=key).status_code == 200
    clock.monotonic = lambda: 100.0 + access.TRUST_SECONDS
    assert api.get("/v1/jobs", headers=key).status_code == 401


def test_without_keys_foreign_hosts_and_origins_are_refused(open_api, settings):
    api = open_api(settings, cors_origins="*")
    for host in ("localhost:8000", "127.0.0.1", "[::1]:80", "LOCALHOST"):
        own = {"Host": host, "Origin": f"http://{host.lower()}"}
        assert api.get("/v1/jobs", headers=own).status_code == 200
    for path in ("/v1/jobs", "/docs"):
        for host in ("dash.example", "localhost.example", "127.0.0.1.example", "a@localhost", ""):
            assert outcome(api.get(path, headers={"Host": host})) == (403, "foreign_host")
    for origin in (PAGE, "null", "http://localhost:3000"):
        response = api.post("/v1/fits", json=WORLD_FIT, headers={"Origin": origin})
        assert outcome(response) == (403, "foreign_origin")
    assert api.get("/v1/jobs").json()["items"] == []


def test_only_pages_of_the_listed_origins_may_read_answers(open_api, settings, new_key):
    api = open_api(settings, cors_origins=PAGE)
    assert api.get("/v1/jobs", headers={"Origin": PAGE}).status_code == 200
    key = new_key("ann")
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization,idempotency-key",
    }
    assert api.options("/v1/fits", headers={"Origin": PAGE, **asking}).status_code == 200
    refused = api.get("/v1/jobs", headers={"Origin": PAGE})
    assert (refused.status_code, refused.headers["access-control-allow-origin"]) == (401, PAGE)
    assert "ETag" in refused.headers["access-control-expose-headers"]
    other = api.get("/v1/jobs", headers={"Origin": "https://other.example", **key})
    assert "access-control-allow-origin" not in other.headers


def test_without_keys_a_forwarded_request_is_refused_unless_it_is_a_probe(api, new_key):
    for name in ("Forwarded", "X-Forwarded-For", "X-Forwarded-Proto", "X-Real-IP", "Via"):
        for headers in ({name: ""}, {name: "a", "Host": "hivfit.example:8443"}):
            for path in ("/v1/jobs", "/metrics", "/docs", "/", "/dashboard/access"):
                refused = api.get(path, headers=headers)
                assert outcome(refused) == (403, "forwarded_request")
            assert api.get("/healthz", headers=headers).status_code == 200
    for words in ("header Via", "hivfit keys create", "HIVFIT_ALLOW_KEYLESS_PROXY"):
        assert words in refused.json()["detail"]
    assert api.get("/v1/jobs", headers={**headers, **new_key("ann")}).status_code == 200


def test_an_allowed_proxy_may_pass_on_its_name_but_a_page_cannot_pose_as_one(
    open_api, settings, new_key
):
    api = open_api(settings, allow_keyless_proxy=True)

    def code(host, origin, **more):
        headers = {name.replace("_", "-"): value for name, value in more.items()}
        answer = api.get(
            "http://localhost:8000/v1/jobs", headers={"Host": host, "Origin": origin, **headers}
        )
        return answer.json().get("code")

    forged = {"X_Forwarded_For": "10.0.0.1", "X_Forwarded_Host": "dash.example"}
    own = {"Sec_Fetch_Site": "same-origin"}
    assert code("a.example", "https://a.example", **forged) is None
    assert code("a.example:8000", "https://a.example:8000", Via="1.1 a") is None
    assert code("127.0.0.1:8000", "https://a.example", **forged, **own) is None

    assert code("a.example", "https://a.example") == "foreign_host"
    for host in ("a.example:8000", "[::2]:8000"):
        assert code(host, f"http://{host}", **forged, **own) == "foreign_host"
    for host in ("a.example", "localhost:8000"):
        assert code(host, PAGE, **forged, Sec_Fetch_Site="cross-site") == "foreign_origin"
    assert api.get("/v1/jobs", headers={"Host": "a.example", "X-Real-IP": ""}).status_code == 403

    new_key("ann")
    api = open_api(settings, allow_keyless_proxy=True)
    assert code("a.example", "https://a.example", **forged) == "key_required"


def test_a_line_break_after_a_path_does_not_spare_the_key(api, new_key):
    new_key("ann")
    assert outcome(api.get("/metrics%0A")) == (401, "key_required")
