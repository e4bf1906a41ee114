"""`hivfit batch`: one study for each area of a spreadsheet."""

import json
from dataclasses import replace

import typer

from hivfit_cli.arguments import common
from hivfit_cli.arguments.flags import Flag, Given, add_command, fields_of, required
from hivfit_cli.arguments.references import spreadsheet
from hivfit_cli.commands.analyses import ERLANG_MODELS
from hivfit_cli.commands.analysis import Analysis
from hivfit_cli.connection import Target
from hivfit_cli.output.advice import explained
from hivfit_cli.output.delivery import Delivery
from hivfit_cli.terminal import note

_FILE = Flag("FILE", "FILE", "A spreadsheet with the series of every area.", read=spreadsheet)
_POPULATIONS = Flag(
    "--populations",
    "FILE",
    "A spreadsheet with each area's population by year.",
    "population_file",
    spreadsheet,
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
)


def add_commands(app: typer.Typer) -> None:
    flags = (_FILE, _POPULATIONS, *BATCH.flags, *_READING)
    add_command(app, BATCH.command, BATCH.summary, flags, _batch, "Analyses")


def _batch(given: Given) -> None:
    files = {"file": required(given, _FILE), "population_file": required(given, _POPULATIONS)}
    [step] = BATCH.steps(given)
    fields = fields_of(given, _READING) | {"request": json.dumps(step.request)}
    target, delivery = Target.of(given), Delivery.of(given, BATCH.flags)
    inner = [replace(flag, field=f"request.{flag.field}") for flag in BATCH.request_flags]
    with explained([_POPULATIONS, *_READING, *inner]), target.opened() as backend:
        job = backend.run_batch(files, fields)
        if target.keeps_jobs:
            note(f"  batch: its id is {job['id']}")
        delivery.deliver(backend, job)
    if common.OUTPUT not in given and not delivery.as_json:
        note("For the estimates, and each area's warnings or reason, add --output DIR.", "dim")
    delivery.finish()
