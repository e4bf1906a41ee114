"""Starting the API, the workers and the broker together."""

import os
import shutil
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import billiard
from rich.console import Console

from hivfit.engine.compiling import kernels_are_cached
from hivfit.running.progress import COMPILING
from hivfit_cli.listener import listen, url_of
from hivfit_cli.stack.broker import EmbeddedBroker, private_folder
from hivfit_cli.stack.data_dir import opened_data_dir
from hivfit_cli.stack.program import Program
from hivfit_cli.stack.readiness import wait_until_ready
from hivfit_cli.stack.supervisor import allow_restarts, kept, python_module
from hivfit_store.errors import SetupError
from hivfit_store.settings import read_settings


@dataclass(frozen=True)
class Stack:
    url: str
    supervisor: subprocess.Popen[bytes]
    probe: str
    max_start_seconds: float

    def check(self) -> None:
        if self.supervisor.poll() is not None:
            raise SetupError("stack_stopped", "The service has stopped; the lines above say why.")

    def wait_until_ready(self) -> None:
        wait_until_ready(self.url, self.probe, self.max_start_seconds, self.check)

    def stop_if_a_part_stays_away(self, notes: Console) -> None:
        """For a command that waits for one job, and would wait for ever for a part's return."""

        def guard() -> None:
            try:
                while True:
                    time.sleep(1)
                    self.wait_until_ready()
            except SetupError as error:
                if self.supervisor.poll() is None:
                    notes.print(error.detail, soft_wrap=True)
                    self.supervisor.terminate()

        threading.Thread(target=guard, daemon=True).start()

    def watch(self) -> None:
        """Block for as long as the stack runs."""
        self.supervisor.wait()
        self.check()


@contextmanager
def embedded_stack(
    data_dir: Path | None, port: int, workers: int, notes: Console, host: str = "127.0.0.1"
) -> Iterator[Stack]:
    """A service that is ready for jobs. Without `data_dir`, its data goes when it stops.

    With no workers it starts sooner, and only answers questions.
    """
    with ExitStack() as held:
        listener = held.enter_context(listen(host, port))
        scratch = private_folder()
        held.callback(shutil.rmtree, scratch, ignore_errors=True)
        broker = EmbeddedBroker(scratch)
        database_url = held.enter_context(opened_data_dir(data_dir or scratch))
        # A bad setting is told once here, and not by each program.
        settings = read_settings(database_url=database_url, broker_url=broker.url)
        # A chunk is worth finishing only if the data is kept. But a pool that spawns has named
        # semaphores, which would stay until the machine restarts if it were killed.
        grace = 4 if data_dir or billiard.get_start_method() != "fork" else 0
        programs = [
            # Without grace, so that what is left of a killed worker has no time to miss it.
            Program("broker", broker.command(), grace_seconds=grace),
            Program("worker", python_module("hivfit_worker", workers), grace_seconds=grace),
            Program("API", python_module("hivfit_api", listener.fileno()), [listener.fileno()]),
        ]
        if not workers:
            del programs[1]
        environment = {
            # A person is reading, unless the settings say otherwise.
            "HIVFIT_LOG_LEVEL": "WARNING",
            "HIVFIT_LOG_FORMAT": "text",
            **os.environ,
            "HIVFIT_DATABASE_URL": database_url,
            "HIVFIT_BROKER_URL": broker.url,
            # So that a program that is killed leaves no files either.
            "TMPDIR": str(scratch),
        }
        if workers:
            notes.print(f"Starting the API, a broker and {workers} worker{'s' * (workers > 1)}.")
            if not kernels_are_cached():
                notes.print(COMPILING)
        supervisor = held.enter_context(kept(programs, environment, scratch))
        probe = "/readyz" if workers else "/healthz"
        stack = Stack(url_of(listener), supervisor, probe, settings.max_start_seconds)
        # Once the supervisor has gone, a client is refused and not kept waiting.
        listener.close()
        stack.wait_until_ready()
        allow_restarts(supervisor)
        yield stack
