"""What a command may ask for. Both backends answer with the API's JSON, and refuse as it does."""

from collections.abc import Mapping
from typing import Literal, Protocol

from hivfit_cli.client import Json
from hivfit_cli.exits import CommandError, ExitCode

Collection = Literal["models", "datasets"]
Group = Literal["tables", "plots"]
File = tuple[str, bytes]
"""Its name and its content."""
JOB_THREAD = "hivfit job"
"""The name of a thread in which the command computes."""


class Backend(Protocol):
    def listing(self, collection: Collection) -> Json: ...

    def document(self, collection: Collection, name: str) -> Json: ...

    def validate(self, model: Json) -> Json: ...

    def preview(self, file: File, fields: Json) -> Json: ...

    def areas(self, file: File, fields: Json) -> Json: ...

    def run(self, kind: str, path: str, request: Json) -> Json:
        """The job, once it has succeeded. It shows its progress, and an interrupt cancels it."""

    def run_batch(self, files: Mapping[str, File], fields: Json) -> Json:
        """The same for a batch from files, with the other fields of its form."""

    def result(self, job_id: str) -> Json | None:
        """Of a job or subjob that has ended; None if it has none."""

    def outputs(self, job_id: str, group: Group) -> list[Json]:
        """The `name` of each; and of a table, whether it is a `summary`."""

    def table(self, job_id: str, name: str) -> Json: ...

    def file(self, job_id: str, group: Group, name: str, suffix: str) -> bytes: ...

    def report(self, job_id: str) -> bytes: ...


def with_result(job: Json) -> Json:
    if job["status"] == "succeeded":
        return job
    why = job["error"]["detail"] if job["error"] else f"It is {job['status']}; --wait follows it."
    raise CommandError(ExitCode.NO_RESULT, f"The {job['kind']} {job['id']} has no result. {why}")
