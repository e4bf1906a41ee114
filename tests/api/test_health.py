from tests.support.documents import WORLD_FIT


def test_readiness_needs_a_worker(api):
    assert api.get("/healthz").status_code == 200
    assert api.get("/readyz").json()["code"] == "no_worker"
    api.app.state.store.broker.show_sign_of_life()
    assert api.get("/readyz").status_code == 200


def test_an_unmigrated_database_is_named_by_the_probe_and_by_requests(open_api, unmigrated):
    api = open_api(unmigrated)
    for response in (api.get("/readyz"), api.post("/v1/fits", json=WORLD_FIT)):
        assert (response.status_code, response.json()["code"]) == (503, "database_not_migrated")


def test_without_its_database_the_api_lives_but_is_not_ready(open_api, settings, tmp_path):
    api = open_api(settings, database_url=f"sqlite:///{tmp_path}/missing/hivfit.db")
    assert api.get("/healthz").status_code == 200
    for response in (api.get("/readyz"), api.get("/v1/jobs")):
        assert (response.status_code, response.json()["code"]) == (503, "database_unavailable")


def test_without_its_broker_the_api_still_accepts_jobs(open_api, settings, tmp_path):
    api = open_api(settings, broker_url=f"unix://{tmp_path}/none")
    assert api.get("/readyz").json()["code"] == "broker_unavailable"
    assert api.post("/v1/fits", json=WORLD_FIT).status_code == 202


def test_a_probe_through_a_proxy_is_told_no_addresses(open_api, settings, tmp_path):
    api = open_api(settings, broker_url=f"unix://{tmp_path}/no")
    assert str(tmp_path) in api.get("/readyz").text
    assert str(tmp_path) not in api.get("/readyz", headers={"Via": "1.1 a"}).text
