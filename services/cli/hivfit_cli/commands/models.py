"""`hivfit models` and `validate`."""

import typer

from hivfit_cli.arguments.common import DATA_DIR, JSON, MODEL_ARGUMENT, STRICT, URL
from hivfit_cli.arguments.flags import Given, add_command, required
from hivfit_cli.client import Json
from hivfit_cli.commands import listing
from hivfit_cli.connection import Target
from hivfit_cli.output.advice import explained
from hivfit_cli.output.delivery import Delivery
from hivfit_cli.output.printing import print_json, print_table, print_warnings
from hivfit_cli.terminal import plain_console, say

_VALIDATE = (MODEL_ARGUMENT, JSON, STRICT, URL, DATA_DIR)


def add_commands(app: typer.Typer) -> None:
    for name, summary, flags, run in (
        (
            "models",
            "List, show or delete models; --json gives a file to edit.",
            listing.FLAGS,
            _models,
        ),
        ("validate", "Check a model and show its equations.", _VALIDATE, _validate),
    ):
        add_command(app, name, summary, flags, run, "Data and models")


def _models(given: Given) -> None:
    if listing.asks_to_delete(given):
        listing.delete(given, "models", "model")
        return
    name = listing.name_to_show(given)
    with explained(listing.FLAGS), Target.of(given).opened(runs_jobs=False) as backend:
        found = backend.listing("models") if name is None else backend.document("models", name)
        if JSON in given:
            print_json(found)
        elif name is None:
            listing.print_listing("Models", found)
        else:
            _print_model(found, backend.validate(found))


def _validate(given: Given) -> None:
    model, delivery = required(given, MODEL_ARGUMENT), Delivery.of(given)
    with explained(()), Target.of(given).opened(runs_jobs=False) as backend:
        document = backend.document("models", model) if isinstance(model, str) else model
        summary = backend.validate(document)
    if delivery.as_json:
        print_json(summary)
    else:
        _print_model(document, summary)
    delivery.warnings.extend(summary["warnings"])
    print_warnings(delivery.warnings)
    delivery.finish()


def _print_model(document: Json, summary: Json) -> None:
    console = plain_console()
    say(console, document["name"], "bold")
    for field in ("description", "source"):
        if document.get(field):
            say(console, document[field])
    rows = []
    for name, entry in document.get("parameters", {}).items():
        full = entry if isinstance(entry, dict) else {"value": entry}
        value = "from data" if full.get("from_data") else full.get("value")
        rows.append([name, value, name in summary["estimated"], full.get("description", "")])
    print_table("Parameters", ["name", "value", "estimated", "meaning"], rows)
    say(console, "\nEquations", "bold")
    for state, rate in summary["equations"].items():
        say(console, f"d{state}/dt = {rate}")
    for event in summary.get("events", ()):
        say(console, f"Event {event}")
    say(console, f"\nObservables: {', '.join(summary['observables'])}")
