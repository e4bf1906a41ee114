from concurrent.futures import ThreadPoolExecutor

import pytest

from hivfit_api import waiting
from tests.support.documents import WORLD_FIT
from tests.support.processes import eventually

SELECTION = {"models": ["erlang-m1", "erlang-m2"], "dataset": "world-1990-2008"}


def test_a_job_is_accepted_with_its_location_and_resolved_request(api):
    response = api.post("/v1/fits", json={**WORLD_FIT, "starts": 12})
    job = response.json()
    assert response.status_code == 202
    assert response.headers["location"] == job["url"] == f"/v1/fits/{job['id']}"
    assert (job["kind"], job["status"], job["result"], job["error"]) == (
        "fit",
        "queued",
        None,
        None,
    )
    assert job["progress"] == {"done": 0, "total": 12}
    assert job["request"]["model"]["name"] == "erlang-m5"
    assert api.get(job["url"]).json() == api.get(f"/v1/jobs/{job['id']}").json() == job
    assert api.get(f"/v1/studies/{job['id']}").status_code == 404


def test_a_wait_that_runs_out_gives_the_job_as_it_stands(api):
    posted = api.post("/v1/fits?wait=0.05", json=WORLD_FIT)
    read = api.get(posted.headers["location"], params={"wait": 0.05})
    assert (posted.status_code, read.status_code) == (202, 200)
    assert read.json()["status"] == "queued"


@pytest.mark.parametrize("woken_by", ["note", "polling"])
def test_waiting_requests_leave_room_for_others_and_wake_at_the_end(
    open_api, settings, tmp_path, monkeypatch, woken_by
):
    if woken_by == "note":
        monkeypatch.setattr(waiting, "_POLL_SECONDS", 3600)
        api = open_api(settings)
    else:
        api = open_api(settings, broker_url=f"unix://{tmp_path}/none")
    job = api.post("/v1/fits", json=WORLD_FIT).json()
    bells = api.app.state.waiters._bells
    crowd = 60  # More than the API has threads or connections.
    with ThreadPoolExecutor(crowd) as threads:
        waits = [threads.submit(api.get, f"{job['url']}?wait=100") for _ in range(crowd)]
        eventually(lambda: len(bells.get(job["id"], ())) == crowd, "all are waiting")
        api.post(f"/v1/jobs/{job['id']}/cancel")
        assert {wait.result(60).json()["status"] for wait in waits} == {"cancelled"}
    assert bells == {}


def test_lists_are_filtered_and_paged_newest_first(api):
    fits = [api.post("/v1/fits", json=WORLD_FIT).json()["id"] for _ in range(3)]
    selection = api.post("/v1/selections", json=SELECTION).json()["id"]
    api.post(f"/v1/jobs/{fits[1]}/cancel")

    def page(**query):
        found = api.get("/v1/jobs", params=query).json()
        return [job["id"] for job in found["items"]], found["next_cursor"]

    first, cursor = page(limit=2)
    assert first == [selection, fits[2]]
    assert page(limit=2, cursor=cursor) == ([fits[1], fits[0]], None)
    assert page(kind="fit", status="queued") == ([fits[2], fits[0]], None)
    parts, _ = page(parent=selection)
    assert [api.get(f"/v1/fits/{part}").json()["parent"] for part in parts] == [selection] * 2
    assert "did you mean fit?" in api.get("/v1/jobs?kind=fits").json()["detail"]


def test_cancel_and_delete(api):
    job = api.post("/v1/selections", json=SELECTION).json()
    part = api.get("/v1/jobs", params={"parent": job["id"]}).json()["items"][0]
    assert api.post(f"/v1/jobs/{job['id']}/cancel").json()["status"] == "cancelled"
    assert api.get(part["url"]).json()["status"] == "cancelled"
    assert api.delete(f"/v1/jobs/{part['id']}").status_code == 409
    assert api.delete(f"/v1/jobs/{job['id']}").status_code == 204
    assert api.get(part["url"]).status_code == api.get(job["url"]).status_code == 404


def test_a_job_referred_to_must_be_a_fit_with_a_result(api):
    references = {
        "unknown_job": "0" * 32,
        "job_without_result": api.post("/v1/fits", json=WORLD_FIT).json()["id"],
        "wrong_job_kind": api.post("/v1/selections", json=SELECTION).json()["id"],
    }
    for code, reference in references.items():
        response = api.post("/v1/identifiability/monte-carlo", json={"fit": reference})
        assert (response.status_code, response.json()["code"]) == (422, code)
