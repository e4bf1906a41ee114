import json
import logging

from prometheus_client.parser import text_string_to_metric_families

from hivfit_store.jobs.records import JobRecords
from hivfit_store.logs import configure_logging
from tests.support.documents import WORLD_FIT


def samples(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {
        (one.name, *(one.labels[name] for name in sorted(one.labels))): one.value
        for family in families
        for one in family.samples
    }


def test_log_lines_carry_the_ids_of_the_request_and_the_job(api, new_key, monkeypatch, capsys):
    root = logging.getLogger()
    level = root.level
    monkeypatch.setattr(root, "handlers", [])
    monkeypatch.setattr(logging, "captureWarnings", lambda capture: None)
    monkeypatch.setattr(JobRecords, "page", lambda *_, **__: 1 / 0)
    key = new_key("ann")
    configure_logging("INFO", json_lines=True)
    try:
        posted = api.post("/v1/fits", json=WORLD_FIT, headers={**key, "X-Request-ID": "mine-1"})
        failed = api.get("/v1/jobs", headers={**key, "X-Request-ID": 'not "plain"'})
    finally:
        root.setLevel(level)
    log = capsys.readouterr().err
    lines = [line for line in map(json.loads, log.splitlines()) if "hivfit_api" in line["logger"]]
    accepted, fault, answered = lines
    assert posted.headers["x-request-id"] == accepted["request_id"] == "mine-1"
    assert (accepted["job_id"], accepted["owner"]) == (posted.json()["id"], "ann")
    assert (failed.json()["code"], answered["status"]) == ("internal_error", 500)
    assert "ZeroDivisionError" in fault["exception"]
    assert fault["request_id"] == failed.headers["x-request-id"] != 'not "plain"'
    assert key["Authorization"][-20:] not in log


def test_metrics_count_work_from_sql_and_requests_by_route(api, open_api, settings):
    other = open_api(settings)
    made = [other.post("/v1/fits", json=WORLD_FIT).json()["id"] for _ in range(3)]
    other.post(f"/v1/jobs/{made[0]}/cancel")
    for odd in ("ODDA", "ODDB"):
        api.get(f"/v1/fits/{odd}")
        api.request(odd, f"/{odd}")
    found = samples(api)
    assert found["hivfit_jobs", "fit", "queued"] == 2
    assert found["hivfit_jobs", "fit", "cancelled"] == 1
    assert found["hivfit_chunks", "queued"] >= 2
    assert found["hivfit_oldest_queued_job_seconds",] > 0
    assert found["hivfit_http_requests_total", "GET", "/v1/fits/{id}", "404"] == 2
    assert found["hivfit_http_requests_total", "other", "other", "404"] == 2
    assert "ODD" not in str(found)


def test_readiness_names_every_part_that_is_down(open_api, settings, tmp_path):
    gone = {"database_url": f"sqlite:///{tmp_path}/no/db", "broker_url": f"unix://{tmp_path}/no"}
    for exposed in (False, True):
        answer = open_api(settings, exposed=exposed, **gone).get("/readyz")
        assert answer.status_code == 503
        assert [outage["part"] for outage in answer.json()["down"]] == ["database", "broker"]
        assert (str(tmp_path) in answer.text) != exposed
