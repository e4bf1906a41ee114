"""Swanson's study and then the country model, on the world data, through the service.

Where no service can run, as on Windows, it is done in this process.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hivfit_cli.arguments.common import FITTING
from hivfit_cli.backends.protocol import Backend
from hivfit_cli.backends.remote import Remote
from hivfit_cli.client import Json
from hivfit_cli.commands.analyses import ERLANG_MODELS
from hivfit_cli.connection import Target
from hivfit_cli.output.advice import in_flags
from hivfit_cli.output.delivery import Delivery, print_summary
from hivfit_cli.output.files import check_report
from hivfit_cli.output.printing import print_sentences
from hivfit_cli.stack.support import can_embed
from hivfit_cli.study_tables import print_study
from hivfit_cli.terminal import note, plain_console

_STUDY: Json = {
    "models": ERLANG_MODELS,
    "dataset": "world-1990-2008",
    "starts": 30,
    "noise_levels": [0, 0.05, 0.3],
    "replicates": 1000,
}
_COUNTRY: Json = {"dataset": "world-1990-2024"}


@contextmanager
def _backend(workers: int | None) -> Iterator[Backend]:
    if can_embed():
        with Target(workers=workers).connected() as client:
            yield Remote(client)
        return
    note("The service cannot run on this system, so the demo runs without it.")
    with Target(workers=workers).opened() as local:
        yield local


def run_demo(workers: int | None, report: Path) -> None:
    check_report(report)
    delivery, output = Delivery(report), plain_console()
    with _backend(workers) as backend:
        note(
            f"Fitting {len(_STUDY['models'])} models from {_STUDY['starts']} starts each; "
            f"{_STUDY['replicates']:,} refits of the best per noise level."
        )
        began = time.perf_counter()
        study = backend.run("study", "studies", _STUDY)
        note(f"The study took {time.perf_counter() - began:.2f} s.\n")
        written = delivery.save(backend, study)
        ids = [row["fit"] for row in study["result"]["ranking"]]
        fits = {fit: backend.result(fit) for fit in ids}
        dataset = study["request"]["dataset"]
        output.print(f"Data: {dataset['name']}", style="bold")
        output.print(dataset["description"])
        print_sentences([study["result"]["verdict"]])
        _print_warnings(study, "serious")
        print_study(output, study["result"], fits)
        _print_warnings(study, "caution")
        country = backend.run("country", "countries", _COUNTRY)
        output.print(f"\nThe country model, on {_COUNTRY['dataset']}", style="bold")
        print_sentences(country["result"]["summary"][:1])
        _print_warnings(country, "serious")
        print_summary(backend, country)
        _print_warnings(country, "caution")
    for line in written:
        note(f"\n{line}")
    delivery.finish()


def _print_warnings(job: Json, severity: str) -> None:
    """The notes are left to the report."""
    mark = "[serious] " * (severity == "serious")
    print_sentences(
        f"Warning: {mark}{in_flags(one['message'], FITTING)}"
        for one in job["result"]["warnings"]
        if one["severity"] == severity
    )
