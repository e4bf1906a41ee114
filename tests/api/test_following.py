"""Following a job by ETag, by events and by waiting."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from anyio.to_thread import current_default_thread_limiter
from sqlalchemy import event, update

from hivfit_api import job_events, waiting
from hivfit_store.tables import jobs
from tests.support.documents import WORLD_FIT
from tests.support.processes import eventually


def advance(store, done):
    with store.database.write() as connection:
        connection.execute(update(jobs).values(done=done))


def events(response):
    assert response.headers["content-type"].startswith("text/event-stream")
    blocks = [block.splitlines() for block in response.text.strip().split("\n\n")]
    return [dict(line.split(": ", 1) for line in block) for block in blocks]


def test_an_unchanged_job_is_304_and_its_documents_stay_unread(api, store):
    posted = api.post("/v1/fits", json=WORLD_FIT)
    job, tag = posted.json(), posted.headers["etag"]
    statements = []
    engine = api.app.state.store.database.engine
    event.listen(engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    for url in (job["url"], f"/v1/jobs/{job['id']}?wait=0.01"):
        for held in (tag, f'"other", W/{tag}'):
            same = api.get(url, headers={"If-None-Match": held})
            assert (same.status_code, same.content, same.headers["etag"]) == (304, b"", tag)
    assert statements
    assert not any("job_documents" in statement for statement in statements)

    for change in (lambda: advance(store, 1), lambda: api.post(f"/v1/jobs/{job['id']}/cancel")):
        change()
        changed = api.get(job["url"], headers={"If-None-Match": tag})
        assert changed.status_code == 200
        tag = changed.headers["etag"]


def test_events_tell_each_change_once_and_then_the_end(api, store, monkeypatch):
    job = api.post("/v1/fits", json=WORLD_FIT).json()
    steps = iter([0, 7, 7, None])

    async def take_a_step(watch):
        if (done := next(steps)) is not None:
            advance(store, done)
        else:
            with store.database.write() as connection:
                connection.execute(update(jobs).values(status="succeeded", done=30))
        return True

    monkeypatch.setattr(waiting.Watch, "pause", take_a_step)
    monkeypatch.setattr(job_events, "_KEEPALIVE_SECONDS", 0)
    url = f"/v1/jobs/{job['id']}/events"
    seen = events(api.get(url))
    assert [one.get("event") for one in seen] == ["progress", None, "progress", None, "end"]
    assert [json.loads(one["data"])["progress"]["done"] for one in seen[::2]] == [0, 7, 30]
    assert events(api.get(url)) == seen[-1:]
    assert api.get(url, headers={"Last-Event-ID": seen[-1]["id"]}).status_code == 204


@pytest.mark.parametrize("code", ["unknown_job", "invalid_key"])
def test_a_deletion_or_a_revoked_key_ends_a_stream(api, store, new_key, monkeypatch, code):
    monkeypatch.setattr(waiting, "_POLL_SECONDS", 0.02)
    key = new_key("ann")
    url = "/v1/jobs/" + api.post("/v1/fits", json=WORLD_FIT, headers=key).json()["id"]
    with ThreadPoolExecutor(1) as threads:
        stream = threads.submit(api.get, f"{url}/events", headers=key)
        eventually(lambda: api.app.state.waiters.count, "the stream is open")
        if code == "unknown_job":
            api.delete(url, headers=key)
        else:
            store.keys.revoke("ann")
        last = events(stream.result(60))[-1]
    assert (last["event"], json.loads(last["data"])["code"]) == ("gone", code)


def test_waits_and_streams_hold_no_thread_and_no_connection(api, monkeypatch):
    monkeypatch.setattr(waiting, "_POLL_SECONDS", 3600)
    url = "/v1/jobs/" + api.post("/v1/fits", json=WORLD_FIT).json()["id"]
    state = api.app.state
    limiter = api.portal.call(current_default_thread_limiter)
    urls = [f"{url}?wait=100", f"{url}/events"] * 25

    def idle():
        held = limiter.borrowed_tokens + state.store.database.engine.pool.checkedout()
        return state.waiters.count == len(urls) and held == 0

    with ThreadPoolExecutor(len(urls)) as threads:
        answers = [threads.submit(api.get, one) for one in urls]
        try:
            eventually(idle, "all wait, with no thread or connection in use")
            assert not any(answer.done() for answer in answers)
        finally:
            api.portal.call(state.waiters.dismiss)
        assert all('"queued"' in answer.result(60).text for answer in answers)
    assert state.waiters.count == 0
