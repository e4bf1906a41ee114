"""A service, reached over HTTP."""

from collections.abc import Mapping
from dataclasses import dataclass

from hivfit_cli.backends.following import run_job
from hivfit_cli.backends.protocol import Collection, File, Group
from hivfit_cli.client import Client, Json, route


@dataclass(frozen=True)
class Remote:
    client: Client

    def listing(self, collection: Collection) -> Json:
        return self.client.get(route(collection))

    def document(self, collection: Collection, name: str) -> Json:
        return self.client.get(route(collection, name))

    def validate(self, model: Json) -> Json:
        return self.client.call("POST", route("models", "validate"), json=model)

    def preview(self, file: File, fields: Json) -> Json:
        path = route("datasets", "preview")
        return self.client.call("POST", path, data=fields, files={"file": file})

    def areas(self, file: File, fields: Json) -> Json:
        return self.client.call(
            "POST", route("datasets", "areas"), data=fields, files={"file": file}
        )

    def run(self, kind: str, path: str, request: Json) -> Json:
        return run_job(self.client, path, request)

    def run_batch(self, files: Mapping[str, File], fields: Json) -> Json:
        return run_job(self.client, "batches/import", fields, files)

    def result(self, job_id: str) -> Json | None:
        found: Json | None = self.client.get(route("jobs", job_id))["result"]
        return found

    def outputs(self, job_id: str, group: Group) -> list[Json]:
        return list(self.client.get(route("jobs", job_id, group))["items"])

    def table(self, job_id: str, name: str) -> Json:
        return self.client.get(route("jobs", job_id, "tables", name))

    def file(self, job_id: str, group: Group, name: str, suffix: str) -> bytes:
        return self.client.send("GET", f"{route('jobs', job_id, group, name)}.{suffix}").content

    def report(self, job_id: str) -> bytes:
        return self.client.send("GET", route("jobs", job_id, "report")).content
