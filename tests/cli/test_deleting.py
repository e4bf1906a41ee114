"""The verb `delete` of models, data sets and jobs."""

from datetime import UTC, datetime

import pytest
from sqlalchemy import update

from hivfit_store.tables import jobs
from tests.support.documents import DECAY, WORLD_FIT, one_series


@pytest.mark.parametrize(
    ("collection", "document", "built_in"),
    [("models", DECAY, "sir"), ("datasets", one_series("x", [1], [1]), "world-1990-2008")],
)
def test_a_stored_document_is_deleted(command, service, collection, document, built_in):
    service.http.post(f"/v1/{collection}", json={"name": "delete", **document})
    assert command(f"{collection} delete --json").json["name"] == "delete"
    assert command(f"{collection} remove delete").code == 2
    deleted = command(f"{collection} delete delete")
    assert (deleted.code, deleted.out.split()[0]) == (0, "Deleted")
    assert "There is no" in command(f"{collection} delete delete").err
    assert "ships with hivfit" in command(f"{collection} delete {built_in}").err


def test_old_jobs_are_deleted(command, service):
    ids = [service.http.post("/v1/fits?wait=120", json=WORLD_FIT).json()["id"] for _ in range(3)]
    with service.database.write() as connection:
        long_ago = datetime(1999, 1, 1, tzinfo=UTC)
        connection.execute(update(jobs).where(jobs.c.id.in_(ids[:2])).values(ended_at=long_ago))
    assert command("jobs delete --ended-before 2000-01-01 --kind study").out == "Deleted 0 jobs.\n"
    assert "--ended-before: must be a date" in command("jobs delete --ended-before 30").err
    assert command("jobs delete --ended-before 2000-01-01").out == "Deleted 2 jobs.\n"
    assert [service.http.get(f"/v1/jobs/{one}").status_code for one in ids] == [404, 404, 200]


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("models delete sir", "--data-dir"),
        ("datasets delete d --data-dir nowhere", "no database"),
        ("jobs delete --kind fit", "--ended-before DATE is missing"),
        ("jobs delete abc --ended-before 2020-01-01", "not both"),
    ],
)
def test_what_cannot_be_deleted_is_explained(offline, line, told):
    ended = offline(line)
    assert ended.code == 2
    assert told in ended.err
