"""Starting a job on a service and following it to its end."""

import time
import uuid
from collections.abc import Iterator, Mapping

from hivfit.running.progress import shown_progress
from hivfit_cli.backends.protocol import File, with_result
from hivfit_cli.client import Client, Json, RefusalError, UnreachableError, route
from hivfit_cli.exits import CommandError
from hivfit_cli.terminal import note, plain_console

_POLL_SECONDS = 0.2
_OUTAGE_SECONDS = 30
_EXPLAIN_QUEUE_SECONDS = 10


def is_unfinished(job: Json) -> bool:
    return job["status"] in {"queued", "running"}


def run_job(
    client: Client, path: str, request: Json, files: Mapping[str, File] | None = None
) -> Json:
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


def follow(client: Client, job: Json) -> Json:
    """Wait for the end, and show the progress."""
    with shown_progress(job["kind"], plain_console(stderr=True)) as show:
        for state in _states(client, job):
            show(state["progress"]["done"], state["progress"]["total"])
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
