"""`hivfit batch`: one study for each area of a spreadsheet."""

import json
import uuid
from dataclasses import replace
from pathlib import Path

import typer

from hivfit_cli.arguments import common
from hivfit_cli.arguments.documents import read_bytes
from hivfit_cli.arguments.flags import Flag, Given, add_command, fields_of, required
from hivfit_cli.arguments.references import Spreadsheet
from hivfit_cli.client import Client, Json, route
from hivfit_cli.commands.analyses import ERLANG_MODELS
from hivfit_cli.commands.analysis import Analysis
from hivfit_cli.connection import Target
from hivfit_cli.following import follow, with_result
from hivfit_cli.output.advice import explained
from hivfit_cli.output.delivery import Delivery
from hivfit_cli.terminal import note


def _spreadsheet(word: str) -> Spreadsheet:
    file = Path(word)
    return Spreadsheet(file.name.encode(errors="replace").decode(), read_bytes(file))


_FILE = Flag("FILE", "FILE", "A spreadsheet with the series of every area.", read=_spreadsheet)
_POPULATIONS = Flag(
    "--populations",
    "FILE",
    "A spreadsheet with each area's population by year.",
    "population_file",
    _spreadsheet,
)
_PARAMETER = Flag(
    "--population-parameter",
    "NAME",
    "It takes the population. Default: N0.",
    "population_parameter",
)
_READING = (
    *(flag for flag in common.READING if flag.field != "area"),
    common.repeated(
        "--population-option",
        "FIELD=VALUE",
        "How to read the populations, as in sheet=2.",
        "population_option",
        lambda text: [text],
    ),
)
BATCH = Analysis(
    "batch",
    "batches",
    "Run a study for every area of a spreadsheet, each with its own population.",
    optional=(common.MODELS, _PARAMETER, *common.FITTING, *common.REFITTING),
    defaults={"models": ERLANG_MODELS},
    has_report=True,
)


def add_commands(app: typer.Typer) -> None:
    flags = (_FILE, _POPULATIONS, *BATCH.flags, *_READING)
    add_command(app, BATCH.command, BATCH.summary, flags, _batch, "Analyses")


def _batch(given: Given) -> None:
    files = {"file": required(given, _FILE), "population_file": required(given, _POPULATIONS)}
    [step] = BATCH.steps(given)
    fields = fields_of(given, _READING) | {"request": json.dumps(step.request)}
    target, delivery = Target.of(given), Delivery.of(given)
    inner = [replace(flag, field=f"request.{flag.field}") for flag in BATCH.request_flags]
    with explained([_POPULATIONS, *_READING, *inner]), target.connected() as client:
        job = _run(client, fields, files)
        if target.keeps_jobs:
            note(f"  batch: its id is {job['id']}")
        delivery.deliver(client, job)
    if common.OUTPUT not in given and not delivery.as_json:
        note("For the estimates, and each area's warnings or reason, add --output DIR.", "dim")
    delivery.finish()


def _run(client: Client, fields: Json, files: dict[str, Spreadsheet]) -> Json:
    """The job, once it has succeeded. An interrupt cancels it."""
    ticket = {"Idempotency-Key": str(uuid.uuid4())}
    upload = {field: (file.name, file.content) for field, file in files.items()}

    def start() -> Json:
        path = route(BATCH.path, "import")
        return client.call("POST", path, data=fields, files=upload, headers=ticket)

    job = None
    try:
        job = start()
        return with_result(follow(client, job))
    except KeyboardInterrupt:
        # Interrupted before the answer came, the same ticket finds the job that was made.
        job = job or start()
        ended = client.call("POST", route("jobs", job["id"], "cancel"), timeout=10)
        note(f"Interrupted. Job {job['id']}: {ended['status']}.")
        raise
