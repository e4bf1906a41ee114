"""Deleting models, data sets and old jobs."""

from datetime import UTC, datetime

import pytest
from sqlalchemy import update

from hivfit_store.jobs import removal
from hivfit_store.tables import jobs
from tests.support.documents import DECAY, SIR, WORLD_FIT, one_series

KEY = {"Idempotency-Key": "once"}
DOCUMENTS = {
    "models": (DECAY, SIR, "sir"),
    "datasets": (one_series("x", [1], [1]), one_series("x", [1], [2]), "world-1990-2008"),
}
SELECTION = {"models": ["erlang-m1", "erlang-m2"], "dataset": "world-1990-2008"}
each_collection = pytest.mark.parametrize("collection", DOCUMENTS)


def outcome(answer):
    return answer.status_code, answer.json()["code"]


def ended_job(api, store, day, path="fits", headers=None, **values):
    body = WORLD_FIT if path == "fits" else SELECTION
    job_id = api.post(f"/v1/{path}", json=body, headers=headers).json()["id"]
    api.post(f"/v1/jobs/{job_id}/cancel", headers=headers)
    values["ended_at"] = datetime(2020, 1, day, tzinfo=UTC)
    with store.database.write() as connection:
        connection.execute(update(jobs).where(jobs.c.root_id == job_id).values(**values))
    return job_id


def listed(api, headers=None):
    return {one["id"] for one in api.get("/v1/jobs", headers=headers).json()["items"]}


@each_collection
@pytest.mark.parametrize("by", ["name", "id"])
def test_a_deleted_document_frees_its_name(api, collection, by):
    first, second, _ = DOCUMENTS[collection]
    stored = api.post(f"/v1/{collection}", json={"name": "a/b", **first}).json()
    api.post(f"/v1/{collection}", json={"name": "other", **first})
    path = f"/v1/{collection}/{stored[by]}"
    answer = api.delete(path)
    assert (answer.status_code, answer.content) == (204, b"")
    for again in (api.get(path), api.delete(path)):
        assert outcome(again) == (404, f"unknown_{collection[:-1]}")
    assert api.get(f"/v1/{collection}/other").status_code == 200
    assert (
        api.post(f"/v1/{collection}", json={"name": "a/b", **second}).json()["id"] != stored["id"]
    )


@each_collection
def test_only_ones_own_documents_can_be_deleted(api, new_key, collection):
    document, _, built_in = DOCUMENTS[collection]
    ana, ben = new_key("ana"), new_key("ben")
    stored = api.post(f"/v1/{collection}", json={"name": "a", **document}, headers=ana).json()
    for reference in ("a", stored["id"]):
        assert api.delete(f"/v1/{collection}/{reference}", headers=ben).status_code == 404
    assert api.get(f"/v1/{collection}/a", headers=ana).json() == stored
    assert outcome(api.delete(f"/v1/{collection}/{built_in}", headers=ana)) == (409, "built_in")


@each_collection
def test_a_repeated_request_does_not_undo_a_deletion(api, collection):
    first, second, _ = DOCUMENTS[collection]
    path, deleted = f"/v1/{collection}", (409, f"{collection[:-1]}_deleted")
    api.post(path, json={"name": "a", **first}, headers=KEY)
    api.delete(f"{path}/a")
    assert outcome(api.post(path, json={"name": "a", **first}, headers=KEY)) == deleted
    assert api.get(f"{path}/a").status_code == 404
    assert api.post(path, json={"name": "a", **second}).status_code == 201
    assert outcome(api.post(path, json={"name": "a", **first}, headers=KEY)) == deleted


def test_old_jobs_go_by_date_kind_and_status(api, store, new_key):
    ana, ben = new_key("ana"), new_key("ben")
    failed = ended_job(api, store, 1, headers=ana, status="failed")
    selection = ended_job(api, store, 1, "selections", ana)
    early, late = (ended_job(api, store, day, headers=ana) for day in (1, 2))
    active = api.post("/v1/fits", json=WORLD_FIT, headers=ana).json()["id"]
    others = ended_job(api, store, 1, headers=ben)
    left = {failed, selection, early, late, active}
    for query, gone in [
        ({"ended_before": "2020-01-01"}, set()),
        ({"ended_before": "2020-01-01T01:00+02:00"}, set()),
        ({"ended_before": "2020-01-02", "status": "failed"}, {failed}),
        ({"ended_before": "2020-01-02", "kind": "fit"}, {early}),
        ({"ended_before": "2019-12-31T23:00-02:00"}, {selection}),
        ({"ended_before": "9999-01-01"}, {late}),
    ]:
        answer = api.delete("/v1/jobs", params=query, headers=ana)
        assert answer.json() == {"deleted": len(gone), "more": False}, query
        left -= gone
        assert listed(api, ana) == left
    assert listed(api, ben) == {others}


def test_one_request_does_a_bounded_part(api, store, monkeypatch):
    monkeypatch.setattr(removal, "JOBS_PER_STEP", 1)
    for _ in range(4):
        ended_job(api, store, 1, "selections")
    answers = [api.delete("/v1/jobs?ended_before=2021-01-01").json() for _ in range(2)]
    assert answers == [{"deleted": 3, "more": True}, {"deleted": 1, "more": False}]


def test_a_doubtful_query_deletes_nothing(api, store):
    job_id = ended_job(api, store, 1)
    for query, field in {
        "": "ended_before",
        "kind=fit": "ended_before",
        "ended_before=": "ended_before",
        "ended_before=20260101": "ended_before",
        "ended_before=2026-02-30": "ended_before",
        "ended_before=9999-12-31T23:59-02:00": "ended_before",
        "ended_before=2026-01-01&ended_before=2027-01-01": "ended_before",
        "ended_before=2026-01-01&kinds=study": "kinds",
        "ended_before=2026-01-01&kind=": "kind",
        "ended_before=2026-01-01&status=": "status",
        "ended_before=2026-01-01&status=running": "status",
    }.items():
        answer = api.delete(f"/v1/jobs?{query}")
        assert answer.status_code == 422, query
        assert [one["loc"] for one in answer.json()["errors"]] == [["query", field]]
    assert listed(api) == {job_id}


@pytest.mark.parametrize(
    ("path", "hint"),
    [("/v1/fits", "/v1/jobs?kind=fit&ended_before="), ("/v1/models", "DELETE /v1/models/NAME")],
)
def test_deleting_a_whole_collection_is_told_what_to_do(api, path, hint):
    answer = api.delete(path)
    assert answer.status_code == 405
    assert hint in answer.json()["detail"]
