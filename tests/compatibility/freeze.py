"""Record this version's description and a populated database, for later versions to honour."""

import argparse
import json
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hivfit.analysis.registry import ANALYSES
from hivfit_store.settings import Settings
from tests.compatibility.dump import dump
from tests.compatibility.parts import api_alone, hivfit, worker
from tests.compatibility.snapshot import DESCRIPTION, RELEASES, Snapshot
from tests.support.backends import embedded_broker, fresh_settings
from tests.support.documents import DECAY, WORLD_FIT, one_series
from tests.support.service import Service

DOCUMENTS = {
    "models": {"name": "kept-model", "description": "Décroissance", **DECAY},
    "datasets": {"name": "kept-data", **one_series("x", [0, 1, 2, 3, 4], [100, 61, None, 22, 14])},
}
STORED_FIT = {"model": "kept-model", "dataset": "kept-data"}
# x = 1 / (1 - t) has no value at t = 1.
_BLOW_UP = {"model": {"states": {"x": 1}, "equations": {"x": "x^2"}}, "times": [0, 2]}


def _post(service: Service, path: str, body: dict | None = None) -> dict:
    response = service.http.post(f"/v1/{path}", json=body)
    assert response.is_success, response.text
    return response.json()


def _run(service: Service, path: str, request: dict, status: str = "succeeded") -> dict:
    job = service.run(path, request)
    assert job["status"] == status, (path, job["status"], job["error"])
    return job


def _examples(service: Service) -> dict[str, dict]:
    fit = _run(service, "fits", WORLD_FIT)["id"]
    return {
        kind: _run(
            service, one.path, {**one.example, "fit": fit} if "fit" in one.example else one.example
        )
        for kind, one in ANALYSES.items()
    }


def _answers(service: Service, job_ids: list[str]) -> dict[str, Any]:
    def read(path: str) -> Any:
        return service.http.get(path).raise_for_status().json()

    paths = ["/v1/jobs?limit=1000"]
    paths += [read(f"/v1/jobs/{job_id}")["url"] for job_id in job_ids]
    for shelf, document in DOCUMENTS.items():
        by_name = f"/v1/{shelf}/{document['name']}"
        paths += [by_name, f"/v1/{shelf}/{read(by_name)['id']}"]
    return {path: read(path) for path in paths}


def freeze(settings: Settings, folder: Path) -> None:
    """Populate the empty database of `settings` through the service, and write it to `folder`."""
    hivfit(settings, "migrate")
    key = hivfit(settings, "keys", "create", "archivist")
    with api_alone(settings, key) as service:
        for shelf, document in DOCUMENTS.items():
            _post(service, shelf, document)
        with worker(settings):
            examples = _examples(service)
            _run(service, "fits", STORED_FIT)
            _run(service, "simulations", _BLOW_UP, "failed")
        unwanted = _post(service, "studies", examples["study"]["request"])
        _post(service, f"jobs/{unwanted['id']}/cancel")
        queued = {
            kind: _post(service, ANALYSES[kind].path, job["request"])["id"]
            for kind, job in examples.items()
        }
        rows = dump(service.database)
        answers = _answers(service, [job["id"] for job in rows["jobs"]])
        succeeded = {kind: job["id"] for kind, job in examples.items()}
        snapshot = Snapshot(service.database.revision(), rows, key, answers, succeeded, queued)
        description = service.http.get("/openapi.json").raise_for_status().json()
    folder.mkdir(parents=True, exist_ok=True)
    snapshot.write(folder)
    (folder / DESCRIPTION).write_text(json.dumps(description, separators=(",", ":")) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser("python -m tests.compatibility.freeze", description=__doc__)
    parser.add_argument("--replace", action="store_true", help="for a version not yet published")
    replace = parser.parse_args().replace
    folder = RELEASES / version("hivfit")
    if folder.exists() and not replace:
        parser.error(f"{folder.name} is frozen already: raise the version, or give --replace")
    with (
        tempfile.TemporaryDirectory() as scratch,
        embedded_broker() as broker_url,
        fresh_settings(Path(scratch), broker_url) as settings,
    ):
        freeze(settings, folder)
    print(f"Wrote {folder}. Commit it with the release.")


if __name__ == "__main__":
    main()
