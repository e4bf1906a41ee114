"""The commands. Each imports what it needs as it runs, so that `--help` is quick."""

import atexit
import copy
import os
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from hivfit.errors import HivfitError
from hivfit.running.machine import collect_seldom, cores
from hivfit_cli import keys
from hivfit_cli.arguments.flags import add_command
from hivfit_cli.backends.protocol import JOB_THREAD
from hivfit_cli.commands import batches, data, jobs, models
from hivfit_cli.commands.analyses import ANALYSES
from hivfit_cli.commands.running import run_analysis
from hivfit_cli.exits import CommandError, ExitCode
from hivfit_cli.stack.support import require_embedding, require_unix
from hivfit_cli.terminal import note, plain_console, spell_out_what_cannot_be_encoded

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for analysis in ANALYSES:
    run = partial(run_analysis, analysis)
    add_command(app, analysis.command, analysis.summary, analysis.flags, run, "Analyses")
batches.add_commands(app)
data.add_commands(app)
models.add_commands(app)
app.add_typer(jobs.app, name="jobs")
app.add_typer(keys.app, name="keys")

Host = Annotated[
    str, typer.Option(help="The address to listen on. Beyond loopback, it needs keys.")
]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 picks a free one.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Worker processes.", show_default="one per core")
]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"hivfit {version('hivfit')}")
        raise typer.Exit


@app.callback()
def options(
    show_version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Fit HIV transmission models to surveillance data, rank them and check their parameters."""


@app.command()
def demo(
    report: Annotated[
        Path, typer.Option(metavar="FILE", help="Where the HTML report goes.")
    ] = Path("hivfit-report.html"),
    workers: Workers = None,
) -> None:
    """Run Swanson's study and the country model on the world data, through a throw-away service."""
    from hivfit_cli.demo import run_demo

    run_demo(workers, report)


@app.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: Annotated[
        Path, typer.Option(help="Folder for the database.")
    ] = keys.DEFAULT_DATA_DIR,
    workers: Workers = None,
) -> None:
    """Run the API, workers, an embedded broker and SQLite."""
    require_embedding("`hivfit serve`")
    from hivfit_cli.stack.embedded import embedded_stack

    keys.require_keys(host, data_dir)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    notes = plain_console(stderr=True)
    with (
        suppress(KeyboardInterrupt),
        embedded_stack(data_dir, port, workers or cores(), notes, host) as stack,
    ):
        print(f"hivfit is ready at {stack.url} (try {stack.url}/docs)", flush=True)
        notes.print(f"Its data is in {data_dir.resolve()}. Ctrl-C stops it.", soft_wrap=True)
        stack.watch()


@app.command()
def api(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Run the API alone, on HIVFIT_DATABASE_URL and HIVFIT_BROKER_URL."""
    require_unix("`hivfit api`")
    from hivfit_api.server import serve as serve_api
    from hivfit_cli.listener import listen, url_of
    from hivfit_store.settings import read_settings

    settings = read_settings()
    keys.require_keys(host, None)
    with listen(host, port) as listener, suppress(KeyboardInterrupt):
        print(f"The API is at {url_of(listener)}", flush=True)
        serve_api(settings, listener)


@app.command()
def worker(workers: Workers = None) -> None:
    """Run workers alone, on HIVFIT_DATABASE_URL and HIVFIT_BROKER_URL."""
    require_unix("`hivfit worker`")
    from hivfit_store.settings import read_settings
    from hivfit_worker.launch import launch

    launch(read_settings(), workers or cores())


@app.command()
def migrate() -> None:
    """Create or update the tables in HIVFIT_DATABASE_URL."""
    from hivfit_migrations import runner
    from hivfit_store.database import Database
    from hivfit_store.settings import read_settings

    with closing(Database(read_settings().database_url)) as database:
        runner.migrate(database)
        print(f"The database has schema {database.revision()}, the latest.")


def main(words: Sequence[str] | None = None) -> None:
    collect_seldom()
    spell_out_what_cannot_be_encoded()
    exit_code = [int(ExitCode.NO_RESULT)]
    # Registered first, it runs after the libraries have cleaned up.
    atexit.register(_leave_a_running_job, exit_code)
    words = sys.argv[1:] if words is None else words
    try:
        _only_what_is_named(words)(words, prog_name="hivfit")
    except HivfitError as error:
        note(f"hivfit: {error}")
        exit_code[0] = error.exit_code if isinstance(error, CommandError) else ExitCode.NO_RESULT
        sys.exit(exit_code[0])
    except SystemExit as ended:
        exit_code[0] = ended.code if isinstance(ended.code, int) else 0
        raise


def _leave_a_running_job(exit_code: list[int]) -> None:
    """Python's own way out would take the compiled code from under a job that was cut short."""
    if any(thread.name == JOB_THREAD for thread in threading.enumerate()):
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(exit_code[0])


def _only_what_is_named(words: Sequence[str]) -> typer.Typer:
    """Typer builds every flag of every command before it reads a word, which outlasts a fit."""
    named = [one for one in app.registered_commands if words and one.name == words[0]]
    if not named:
        return app
    narrowed = copy.copy(app)
    narrowed.registered_commands, narrowed.registered_groups = named, []
    return narrowed
