"""`hivfit jobs`."""

import typer

from hivfit_cli.arguments.common import DATA_DIR, JSON, NOTES, OUTPUT, REPORT, STRICT, URL
from hivfit_cli.arguments.flags import Flag, Given, add_command, fields_of, required, value_of
from hivfit_cli.arguments.values import whole
from hivfit_cli.backends.following import follow, is_unfinished
from hivfit_cli.backends.protocol import with_result
from hivfit_cli.backends.remote import Remote
from hivfit_cli.client import Json, route
from hivfit_cli.connection import Target
from hivfit_cli.exits import UsageError
from hivfit_cli.output.advice import explained
from hivfit_cli.output.delivery import Delivery
from hivfit_cli.output.printing import print_json, print_table
from hivfit_cli.terminal import note, plain_console, say

_LONGEST_PAGE = 1000

_ID = Flag("ID", "ID", "A job's id, from `hivfit jobs list`.")
_WAIT = Flag("--wait", None, "Follow the job to its end. Ctrl-C leaves it as it is.")
_LIMIT = Flag("--limit", "N", "How many to list. Default: 50.", "limit", whole)
_KIND = Flag("--kind", "KIND", "Only these, such as fit or study.", "kind")
_BEFORE = Flag(
    "--ended-before",
    "DATE",
    "In place of an id: all that ended before this date or time (UTC), such as 2026-01-31.",
    "ended_before",
)
_OLD = (_BEFORE, _KIND, Flag("--status", "STATUS", "succeeded, failed or cancelled.", "status"))
_FILTERS = (
    _KIND,
    Flag("--status", "STATUS", "queued, running, succeeded, failed or cancelled.", "status"),
    Flag("--parent", "ID", "List the parts of this job.", "parent"),
)


def _target(given: Given) -> Target:
    target = Target.of(given)
    target.require_history("`hivfit jobs`")
    return target


def _list(given: Given) -> None:
    limit = value_of(given, _LIMIT) if _LIMIT in given else 50
    if limit < 1:
        raise UsageError("--limit must be at least 1.")
    jobs: list[Json] = []
    query = fields_of(given, _FILTERS)
    with explained(_FILTERS), _target(given).connected(runs_jobs=False) as client:
        while len(jobs) < limit:
            page = client.get(route("jobs"), limit=min(limit - len(jobs), _LONGEST_PAGE), **query)
            jobs += page["items"]
            query["cursor"] = page["next_cursor"]
            if query["cursor"] is None:
                break
    if JSON in given:
        print_json({"items": jobs, "next_cursor": query["cursor"]})
    elif jobs:
        rows = [[job["id"], job["kind"], job["status"], job["created_at"][:16]] for job in jobs]
        print_table("Jobs, newest first", ["id", "kind", "status", "created (UTC)"], rows)
    else:
        note("No jobs.")
    if query["cursor"]:
        note("There are more; raise --limit to see them.")


def _show(given: Given) -> None:
    job_id, target, delivery = required(given, _ID), _target(given), Delivery.of(given, [NOTES])
    with explained(()), target.connected(runs_jobs=_WAIT in given) as client:
        job = client.get(route("jobs", job_id))
        if _WAIT in given and is_unfinished(job):
            job = follow(client, job)
        if not delivery.as_json:
            _print_state(job)
        elif job["result"] is None:
            print_json(job)
        delivery.deliver(Remote(client), with_result(job))
    delivery.finish()


def _cancel(given: Given) -> None:
    job_id = required(given, _ID)
    with explained(()), _target(given).connected(runs_jobs=False) as client:
        job = client.call("POST", route("jobs", job_id, "cancel"))
    (print_json if JSON in given else _print_state)(job)
    if job["status"] != "cancelled":
        note("It had already ended, so nothing was cancelled.")


def _delete(given: Given) -> None:
    filters = [flag.name for flag in _OLD if flag in given]
    if filters and _ID in given:
        raise UsageError(f"Give an id or {filters[0]}, not both.")
    (_delete_old if filters else _delete_one)(given)


def _delete_old(given: Given) -> None:
    required(given, _BEFORE)
    deleted, more = 0, True
    with explained(_OLD), _target(given).connected(runs_jobs=False) as client:
        while more:
            answer = client.call("DELETE", route("jobs"), params=fields_of(given, _OLD))
            deleted, more = deleted + answer["deleted"], answer["more"]
    say(plain_console(), f"Deleted {deleted:,} {'job' if deleted == 1 else 'jobs'}.")


def _delete_one(given: Given) -> None:
    job_id = required(given, _ID)
    with explained(()), _target(given).connected(runs_jobs=False) as client:
        client.send("DELETE", route("jobs", job_id))
    say(plain_console(), f"Deleted job {job_id}.")


def _print_state(job: Json) -> None:
    progress = "{done:,} of {total:,} done".format_map(job["progress"])
    say(plain_console(), f"{job['kind']} {job['id']}: {job['status']}, {progress}")


app = typer.Typer(no_args_is_help=True, help="List, show, cancel and delete jobs.")
add_command(
    app, "list", "List jobs, newest first.", (*_FILTERS, _LIMIT, JSON, URL, DATA_DIR), _list
)
add_command(
    app,
    "show",
    "Show a job's result, or save it.",
    (_ID, _WAIT, REPORT, OUTPUT, JSON, STRICT, NOTES, URL, DATA_DIR),
    _show,
)
add_command(app, "cancel", "Stop a job and its parts.", (_ID, JSON, URL, DATA_DIR), _cancel)
add_command(
    app,
    "delete",
    "Stop a job and remove it for good, or remove old jobs.",
    (_ID, *_OLD, URL, DATA_DIR),
    _delete,
)
