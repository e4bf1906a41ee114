"""Starting a job and following it to its end."""

import time
import uuid
from collections.abc import Iterator, Mapping

from hivfit_cli.client import Client, Json, RefusalError, UnreachableError, route
from hivfit_cli.exits import CommandError, ExitCode
from hivfit_cli.terminal import note, plain_console

Uploads = Mapping[str, tuple[str, bytes]]
"""The name and content of each file, by its field."""

_POLL_SECONDS = 0.2
_OUTAGE_SECONDS = 30
_EXPLAIN_QUEUE_SECONDS = 10


def is_unfinished(job: Json) -> bool:
    return job["status"] in {"queued", "running"}


def run_job(client: Client, path: str, request: Json, files: Uploads | None = None) -> Json:
    """The job, once it has succeeded. An interrupt cancels it.

    With `files`, the request goes beside them as the fields of a form.
    """
    body: Json = {"data": request, "files": files} if files else {"json": request}
    ticket = {"Idempotency-Key": str(uuid.uuid4())}

    def start() -> Json:
        return client.call("POST", f"/v1/{path}", headers=ticket, **body)

    job = None
    try:
        job = start()
        return with_result(follow(client, job))
    except KeyboardInterrupt:
        try:
            # Interrupted before the answer came, the same ticket finds the job that was made.
            job = job or start()
            ended = client.call("POST", route("jobs", job["id"], "cancel"), timeout=10)
            note(f"Interrupted. Job {job['id']}: {ended['status']}.")
        except CommandError as error:
            note(f"Interrupted, but the job could not be cancelled. {error}")
        raise


def with_result(job: Json) -> Json:
    if job["status"] == "succeeded":
        return job
    why = job["error"]["detail"] if job["error"] else f"It is {job['status']}; --wait follows it."
    raise CommandError(ExitCode.NO_RESULT, f"The {job['kind']} {job['id']} has no result. {why}")


def follow(client: Client, job: Json) -> Json:
    """Wait for the end: with a bar on a terminal, else with a line for each quarter."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    notes, kind, quarters = plain_console(stderr=True), job["kind"], 0
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    if not notes.is_terminal:
        note(f"  {kind}: started")
    with Progress(*columns, console=notes, disable=not notes.is_terminal) as bar:
        task = bar.add_task(kind, total=None)
        for state in _states(client, job):
            done, total = state["progress"]["done"], max(state["progress"]["total"], 1)
            bar.update(task, completed=done, total=total)
            if not notes.is_terminal and total > 1 and 4 * done // total > quarters:
                quarters = 4 * done // total
                note(f"  {kind}: {done:,} of {total:,}")
    return state


def _states(client: Client, job: Json) -> Iterator[Json]:
    explain_at: float | None = time.monotonic() + _EXPLAIN_QUEUE_SECONDS
    yield job
    while is_unfinished(job):
        job = _next_state(client, job["id"])
        if job["status"] == "queued" and explain_at and time.monotonic() > explain_at:
            explain_at = None
            ready = client.answers("/readyz")
            note("Waiting behind other jobs." if ready else "Waiting for a worker or the broker.")
        yield job


def _next_state(client: Client, job_id: str) -> Json:
    """The job outlives a restart of the API, so a short outage is waited out."""
    give_up_at = time.monotonic() + _OUTAGE_SECONDS
    while True:
        try:
            return client.get(route("jobs", job_id), wait=_POLL_SECONDS)
        except (UnreachableError, RefusalError) as error:
            if isinstance(error, RefusalError) and error.status < 500:
                raise
            if time.monotonic() > give_up_at:
                raise UnreachableError(
                    f"{error}\nThe job may still run: try `hivfit jobs show {job_id} --wait`."
                ) from None
        time.sleep(1)
