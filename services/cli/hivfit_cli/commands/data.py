"""`hivfit import`, `preview` and `datasets`, and the reading of an analysis's spreadsheet."""

from typing import Any

import typer

from hivfit_cli.arguments import references
from hivfit_cli.arguments.common import DATA_DIR, JSON, READING, STRICT, URL
from hivfit_cli.arguments.flags import Flag, Given, add_command, fields_of, required
from hivfit_cli.arguments.references import Spreadsheet
from hivfit_cli.backends.protocol import Backend
from hivfit_cli.client import Json, route
from hivfit_cli.commands import listing
from hivfit_cli.connection import Target
from hivfit_cli.exits import UsageError
from hivfit_cli.output.advice import explained, in_flags
from hivfit_cli.output.delivery import Delivery
from hivfit_cli.output.printing import print_json, print_table, print_warnings, wrapped
from hivfit_cli.terminal import note, plain_console, say

_FILE = Flag("FILE", "FILE", "A CSV, TSV, xlsx or xls file.", read=references.data_file)
_NAME = Flag("--name", "NAME", "The data set's name. Default: from the file.", "name")
_PREVIEW = (_FILE, _NAME, *READING, JSON, STRICT, URL, DATA_DIR)
_SIGNS = {"below": "<", "above": ">"}


def add_commands(app: typer.Typer) -> None:
    for name, summary, flags, run in (
        ("preview", "Show how a spreadsheet would be read, and store nothing.", _PREVIEW, _preview),
        ("import", "Read a spreadsheet, or a JSON data set, and store it.", _PREVIEW, _import),
        ("datasets", "List, show or delete data sets.", listing.FLAGS, _datasets),
    ):
        add_command(app, name, summary, flags, run, "Data and models")


def reading_fields(given: Given, data: Any) -> Json:
    """Ignoring `--area` for other data would answer for another place than the one asked for."""
    if not isinstance(data, Spreadsheet):
        for flag in READING:
            if flag in given:
                raise UsageError(f"{flag.name} applies only when the data is a spreadsheet.")
    return fields_of(given, (_NAME, *READING))


def dataset_for(backend: Backend, data: Any, fields: Json) -> tuple[Any, list[Json]]:
    """The `dataset` of a request, and the warnings of reading it.

    A spreadsheet goes into the request as a document, and so takes up no name on the service.
    """
    if not isinstance(data, Spreadsheet):
        return data, []
    found = backend.preview(data, fields)
    return found, _tell_reading(found)


def _tell_reading(found: Json) -> list[Json]:
    reading = found.get("reading", {})
    for line in reading.get("notes", ()):
        note(wrapped(in_flags(line)))
    warnings = list(reading.get("warnings", ()))
    print_warnings(warnings)
    return warnings


def _preview(given: Given) -> None:
    file = required(given, _FILE)
    if not isinstance(file, Spreadsheet):
        raise UsageError("preview reads spreadsheets; a JSON or YAML data set is used as it is.")
    fields, delivery = reading_fields(given, file), Delivery.of(given)
    with explained(_PREVIEW), Target.of(given).opened(runs_jobs=False) as backend:
        found = backend.preview(file, fields)
    (print_json if delivery.as_json else _print_values)(found)
    delivery.warnings.extend(_tell_reading(found))
    delivery.finish()


def _import(given: Given) -> None:
    file, target, delivery = required(given, _FILE), Target.of(given), Delivery.of(given)
    fields = reading_fields(given, file)
    if not target.keeps_jobs:
        raise UsageError(
            "import needs a place to keep the data: give --url (or HIVFIT_URL) or --data-dir. "
            "`hivfit preview` and the analyses read a file without one."
        )
    with explained(_PREVIEW), target.connected(runs_jobs=False) as client:
        if isinstance(file, Spreadsheet):
            found = client.call(
                "POST", route("datasets", "import"), data=fields, files={"file": file}
            )
        else:
            found = client.call("POST", route("datasets"), json=file | fields)
    delivery.warnings.extend(_tell_reading(found))
    if delivery.as_json:
        print_json(found)
    else:
        _print_extent(found)
        say(plain_console(), f"\nStored as {found['name']}, with the id {found.get('id')}")
    delivery.finish()


def _datasets(given: Given) -> None:
    if listing.asks_to_delete(given):
        listing.delete(given, "datasets", "data set")
        return
    name = listing.name_to_show(given)
    with explained(listing.FLAGS), Target.of(given).opened(runs_jobs=False) as backend:
        found = backend.listing("datasets") if name is None else backend.document("datasets", name)
    if JSON in given:
        print_json(found)
    elif name is None:
        listing.print_listing("Data sets", found)
    else:
        _print_values(found)


def _print_extent(dataset: Json) -> None:
    rows = [
        [name, min(one["time"]), max(one["time"]), sum(v is not None for v in one["value"])]
        for name, one in dataset["series"].items()
    ]
    print_table("Series", ["name", "from", "to", "values"], rows)


def _print_values(dataset: Json) -> None:
    """A row for each time, and a further one for each replicate at that time."""
    series = dataset["series"]
    rows: dict[tuple[float, int], dict[str, Any]] = {}
    for name, one in series.items():
        seen: dict[float, int] = {}
        for index, (time, value) in enumerate(zip(one["time"], one["value"], strict=True)):
            seen[time] = seen.get(time, 0) + 1
            sign = "".join(s for side, s in _SIGNS.items() if one.get(side) and one[side][index])
            shown = f"{sign}{value:.15g}" if sign and value is not None else value
            rows.setdefault((time, seen[time]), {})[name] = shown
    table = [[key[0], *map(rows[key].get, series)] for key in sorted(rows)]
    print_table(dataset.get("name") or "Data", ["time", *series], table)
    if description := dataset.get("description"):
        say(plain_console(), f"\n{description}")
