"""Swanson's study on the world data, through the service."""

import time
from collections.abc import Iterable
from contextlib import closing

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from hivfit_cli.client import Client, Json
from hivfit_cli.stack.embedded import embedded_stack
from hivfit_cli.study_tables import print_study
from hivfit_cli.terminal import plain_console

_STUDY: Json = {
    "models": [f"erlang-m{number}" for number in range(1, 10)],
    "dataset": "world-1990-2008",
    "starts": 30,
    "noise_levels": [0, 0.05, 0.3],
    "replicates": 1000,
}


def run_demo(workers: int) -> None:
    notes, output = plain_console(stderr=True), plain_console()
    with embedded_stack(None, 0, workers, notes) as stack, closing(Client(stack.url)) as client:
        notes.print(
            f"Fitting {len(_STUDY['models'])} models from {_STUDY['starts']} starts each; "
            f"{_STUDY['replicates']:,} refits of the best per noise level."
        )
        began = time.perf_counter()
        study = _show_progress(client.follow("/v1/studies", _STUDY), notes)
        notes.print(f"The study took {time.perf_counter() - began:.2f} s.\n")
        fits = {row["fit"]: client.job(row["fit"])["result"] for row in study["result"]["ranking"]}
        dataset = study["request"]["dataset"]
        output.print(f"Data: {dataset['name']}", style="bold")
        output.print(dataset["description"])
        print_study(output, study["result"], fits)


def _show_progress(states: Iterable[Json], notes: Console) -> Json:
    """Follow a job to its end: with a bar on a terminal, else with a line for each quarter."""
    columns = (BarColumn(), MofNCompleteColumn(), "fits", TimeElapsedColumn())
    quarters = 0
    with Progress(*columns, console=notes, disable=not notes.is_terminal) as bar:
        task = bar.add_task("", total=None)
        for job in states:
            done, total = job["progress"]["done"], job["progress"]["total"]
            bar.update(task, completed=done, total=total)
            if not notes.is_terminal and 4 * done // total > quarters:
                quarters = 4 * done // total
                notes.print(f"  {done:,} of {total:,} fits")
    return job
