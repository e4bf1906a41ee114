"""Generated requests, valid and not, get no 500 and only answers that the description allows."""

import subprocess
import sys
from pathlib import Path

from tests.support.documents import WORLD_FIT
from tests.support.processes import PATIENCE
from tests.support.service import running_service

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
# A generated `wait` could hold a request for an hour, and an event stream lasts as long as its job.
CONFIGURATION = """
[parameters]
"query.wait" = 0.2
"""


def active_jobs(http):
    pages = (http.get("/v1/jobs", params={"status": one}).json() for one in ("queued", "running"))
    return [job["id"] for page in pages for job in page["items"]]


def test_schemathesis_finds_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("HIVFIT_MAX_JOB_SECONDS", "5")
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION)
    with running_service(tmp_path, workers=1) as service:
        first = service.run("fits", WORLD_FIT)["id"]
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            str(service.http.base_url.join("/openapi.json")),
            f"--checks={','.join(CHECKS)}",
            "--seed=1",
            "--max-examples=10",
            "--max-redirects=0",
            "--request-timeout=60",
            "--generation-database=none",
            "--suppress-health-check=all",
            "--continue-on-failure",
            "--no-shrink",
            "--no-color",
        ]
        try:
            run = subprocess.run(command, cwd=tmp_path, timeout=4 * PATIENCE)
        finally:
            while left := active_jobs(service.http):
                for job_id in left:
                    service.http.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()
        assert run.returncode == 0
        jobs = service.http.get("/v1/jobs", params={"limit": 1000}).json()["items"]
        assert any(job["id"] != first for job in jobs), "no generated job was accepted"
        crashed = [job for job in jobs if job["error"] and job["error"]["code"] == "internal_error"]
        assert [service.http.get(job["url"]).json()["request"] for job in crashed] == []
