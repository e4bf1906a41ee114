import io
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from sqlalchemy import update
from starlette.datastructures import FormData, UploadFile

from hivfit_api.idempotency import fingerprint
from hivfit_store.idempotency import Ticket
from hivfit_store.tables import idempotency_keys, jobs
from tests.support.documents import DECAY, SIR, WORLD_FIT, operations
from tests.support.manual import count_rows

KEY = {"Idempotency-Key": "it's 100%; --"}


def outcome(response):
    return response.status_code, response.json().get("code")


def test_every_post_declares_the_header(api):
    for method, path, operation in operations(api.app.openapi()):
        if method == "post":
            assert "Idempotency-Key" in [one["name"] for one in operation["parameters"]], path


def test_a_repeat_gets_the_first_job_until_the_key_expires(open_api, settings, store):
    api = open_api(settings, max_waiting_jobs=1)
    first = api.post("/v1/fits", json=WORLD_FIT, headers=KEY)
    reordered = dict(reversed(WORLD_FIT.items()))
    again = api.post("/v1/fits?wait=0", json=reordered, headers=KEY)
    assert (again.status_code, again.json()) == (202, first.json())

    api.delete(f"/v1/jobs/{first.json()['id']}")
    assert outcome(api.post("/v1/fits", json=WORLD_FIT, headers=KEY)) == (409, "job_deleted")
    with store.database.write() as connection:
        connection.execute(update(idempotency_keys).values(expires=0))
    assert api.post("/v1/fits", json={**WORLD_FIT, "seed": 1}, headers=KEY).status_code == 202


def test_another_request_under_the_same_key_is_refused(api, store):
    job = api.post("/v1/fits", json=WORLD_FIT).json()
    requests = [
        ("/v1/fits", WORLD_FIT),
        ("/v1/fits", {**WORLD_FIT, "seed": 1}),
        ("/v1/models", {"name": "a", **SIR}),
        ("/v1/models", {"name": "b", **DECAY}),
        ("/v1/models/validate", {"name": "a", **SIR}),
        (f"/v1/jobs/{job['id']}/cancel", None),
    ]
    for number, (path, body) in enumerate(requests):
        key = {"Idempotency-Key": str(number)}
        first = api.post(path, json=body, headers=key)
        assert first.is_success
        assert api.post(path, json=body, headers=key).json() == first.json()
        for other, its_body in requests[:number] + requests[number + 1 :]:
            refused = api.post(other, json=its_body, headers=key)
            assert outcome(refused) == (422, "idempotency_key_reused")
    assert count_rows(store, jobs) == 3
    for unusable in ("", "x" * 256):
        refused = api.post("/v1/fits", json=WORLD_FIT, headers={"Idempotency-Key": unusable})
        assert refused.json()["errors"][0]["loc"] == ["header", "Idempotency-Key"]


def test_a_refused_request_does_not_use_its_key_up(open_api, settings, store):
    api = open_api(settings, max_waiting_jobs=1)
    api.post("/v1/fits", json=WORLD_FIT)
    assert api.post("/v1/fits", json=WORLD_FIT, headers=KEY).status_code == 429
    assert api.post("/v1/models", json={"name": "sir", **DECAY}, headers=KEY).status_code == 409
    assert count_rows(store, idempotency_keys) == 0


def test_concurrent_submissions_make_one_job_a_key_and_respect_the_limit(
    open_api, settings, store, monkeypatch
):
    apis = [open_api(settings, max_waiting_jobs=4) for _ in range(2)] * 6
    together = Barrier(len(apis))

    def recall_nothing_together(ticket, database):
        together.wait(60)

    def submit(keys):
        def post(api, key):
            return api.post("/v1/fits", json=WORLD_FIT, headers={"Idempotency-Key": key})

        with ThreadPoolExecutor(len(apis)) as threads:
            return list(threads.map(post, apis, keys))

    monkeypatch.setattr(Ticket, "recall", recall_nothing_together)
    assert len({answer.json()["id"] for answer in submit("a" * 12)}) == 1
    answers = submit("bcdefghijklm")
    assert sorted(answer.status_code for answer in answers) == [202] * 3 + [429] * 9
    assert {one.headers["retry-after"] for one in answers if one.is_error} == {"5"}
    assert count_rows(store, jobs) == 4


def test_an_upload_is_known_by_its_fields_and_files():
    def digest(content, area):
        file = UploadFile(io.BytesIO(content), filename="a.csv")
        found = fingerprint("/v1/upload", FormData([("file", file), ("area", area)]))
        assert file.file.read() == content
        return found

    assert digest(b"1,2", "Peru") == digest(b"1,2", "Peru")
    assert len({digest(b"1,2", "Peru"), digest(b"1,3", "Peru"), digest(b"1,2", "Chad")}) == 3
