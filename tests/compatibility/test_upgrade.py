"""A database of each release is upgraded, and all that it held is still there and of use.

The working tree is frozen and tested too, so that the next release's snapshot is known to work.
"""

from contextlib import closing

import pytest

from hivfit_store.database import Database
from tests.compatibility.dump import dump, restore
from tests.compatibility.freeze import DOCUMENTS, STORED_FIT, freeze
from tests.compatibility.parts import api_alone, hivfit, worker
from tests.compatibility.snapshot import Snapshot, released
from tests.support.backends import fresh_settings
from tests.support.processes import PATIENCE

OUTPUTS = ("tables", "plots")
DASHBOARD_TABLES = ("fits", "fit_parameters", "rankings", "relative_errors", "studies")


def within(new, old):
    """`new` without the fields that `old` did not have."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: within(value, old[key]) for key, value in new.items() if key in old}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return [within(*pair) for pair in zip(new, old, strict=True)]
    return new


@pytest.fixture(params=[*released(), None], ids=lambda one: one.name if one else "working-tree")
def snapshot(request, tmp_path, broker_url):
    if request.param is None:
        with fresh_settings(tmp_path, broker_url) as settings:
            freeze(settings, tmp_path)
    return Snapshot.read(request.param or tmp_path)


def check_rows(database, snapshot):
    rows = dump(database)
    assert all(snapshot.rows[table] for table in DASHBOARD_TABLES)
    for table, before in snapshot.rows.items():
        assert len(rows[table]) == len(before), table
        # Not by position: the two databases sort names differently.
        kept = [within(row, before[0]) for row in rows[table]]
        assert [row for row in before if row not in kept] == []
    for table in ("models", "datasets"):
        assert all(row["size"] == len(row["document"].encode()) for row in rows[table])
    sizes = {
        row["job_id"]: len(f"{row['request']}{row['plan']}{row['result'] or ''}".encode())
        for row in rows["job_documents"]
    }
    sharing = {row["root_id"] for row in rows["shared_documents"]}
    assert all(
        row["size"] == sizes[row["id"]] for row in rows["jobs"] if row["root_id"] not in sharing
    )


def check_answers(service, snapshot):
    for path, answer in snapshot.answers.items():
        assert within(service.http.get(path).json(), answer) == answer, path
    statuses = {answer.get("status") for answer in snapshot.answers.values()}
    assert statuses >= {"succeeded", "failed", "cancelled", "queued"}


def check_work(service, snapshot):
    def ended(job_id):
        return service.http.get(f"/v1/jobs/{job_id}", params={"wait": PATIENCE}).json()

    jobs = {kind: ended(job_id) for kind, job_id in snapshot.queued.items()}
    outcomes = {kind: (job["status"], job["error"]) for kind, job in jobs.items()}
    assert outcomes == dict.fromkeys(snapshot.succeeded, ("succeeded", None))
    old_fit = ended(snapshot.succeeded["fit"])
    assert jobs["fit"]["result"]["sse"] == pytest.approx(old_fit["result"]["sse"], rel=1e-4)

    request = {"fit": old_fit["id"], "noise_levels": [0.05], "replicates": 20}
    [level] = service.result("identifiability/monte-carlo", request)["levels"]
    estimated = {name for name, one in old_fit["result"]["parameters"].items() if one["estimated"]}
    assert level["are"].keys() == estimated
    assert all(are > 0 for are in level["are"].values())
    # The stored series is 100 exp(-t / 2), rounded.
    rate = service.result("fits", STORED_FIT)["parameters"]["k"]["value"]
    assert rate == pytest.approx(0.5, rel=0.02)


def check_outputs(service, snapshot):
    def read(path):
        return service.http.get(path).raise_for_status()

    for kind, job_id in snapshot.succeeded.items():
        tables, plots = (read(f"/v1/jobs/{job_id}/{one}").json()["items"] for one in OUTPUTS)
        assert read(f"/v1/jobs/{job_id}/tables/{tables[0]['name']}").json()["rows"], kind
        assert plots, kind
        # Drawing is slow. These two read their subjobs' documents as well as their own.
        if kind in {"study", "backtest"}:
            assert "<svg" in read(f"/v1/jobs/{job_id}/plots/{plots[0]['name']}.svg").text


def check_deletion(service, snapshot):
    for collection, document in DOCUMENTS.items():
        assert service.http.delete(f"/v1/{collection}/{document['name']}").status_code == 204
    assert service.http.delete(f"/v1/jobs/{snapshot.succeeded['study']}").status_code == 204
    assert service.http.delete("/v1/jobs?ended_before=9999-01-01").json()["more"] is False
    assert [table for table, rows in dump(service.database).items() if rows] == ["api_keys"]


def test_an_upgraded_database_reads_back_and_goes_on_working(snapshot, unmigrated, request):
    with closing(Database(unmigrated.database_url)) as database:
        restore(database, snapshot.revision, snapshot.rows)
    hivfit(unmigrated, "migrate")
    with api_alone(unmigrated, snapshot.key) as service:
        check_rows(service.database, snapshot)
        check_answers(service, snapshot)
        with worker(unmigrated):
            check_work(service, snapshot)
        if request.node.callspec.params["snapshot"]:
            check_outputs(service, snapshot)
        check_deletion(service, snapshot)


def test_only_added_fields_are_overlooked():
    old = {"a": [{"b": 1}]}
    assert within({"a": [{"b": 1, "c": 2}], "d": 3}, old) == old
    for new in ({}, {"a": []}, {"a": [{}]}, {"a": [{"b": 2}]}, {"a": [{"b": 1}, {"b": 1}]}):
        assert within(new, old) != old
