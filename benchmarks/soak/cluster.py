"""The soak's own servers: a broker, two APIs and two workers, each of which can be killed."""

import os
import random
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from hivfit_cli.stack.broker import EmbeddedBroker

LEASE_SECONDS = 10
_HIVFIT = [sys.executable, "-m", "hivfit_cli"]


class Server:
    """A command in a process group of its own."""

    def __init__(self, command: list[str], environment: Mapping[str, str], log: Path) -> None:
        self._command, self._environment, self._log = command, environment, log
        self.name = log.stem
        self._start()

    def _start(self) -> None:
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                self._command, env=self._environment, stdout=log, stderr=log, start_new_session=True
            )

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def kill_and_restart(self) -> None:
        self.kill()
        self._start()

    def children(self) -> list[psutil.Process]:
        return psutil.Process(self.process.pid).children()


@dataclass(frozen=True)
class Cluster:
    broker: Server
    broker_url: str
    apis: dict[int, Server]
    """By port."""
    workers: list[Server]

    @property
    def urls(self) -> list[str]:
        return [f"http://127.0.0.1:{port}" for port in self.apis]

    def revive(self) -> Iterator[str]:
        """Restart, as a supervisor would, and describe each server that ended by itself."""
        for server in (self.broker, *self.apis.values(), *self.workers):
            if (status := server.process.poll()) is not None:
                yield f"{server.name} {server.process.pid} ended by itself, with status {status}"
                server.kill_and_restart()

    def kill_one(self, draw: random.Random) -> str:
        """SIGKILL something that is at work, and say what it was."""
        pools = [(one, children) for one in self.workers if (children := one.children())]
        victim = draw.choice(["broker", "API", *(["worker", "pool child"] if pools else [])])
        if victim == "broker":
            self.broker.kill_and_restart()
        elif victim == "API":
            draw.choice(list(self.apis.values())).kill_and_restart()
        elif victim == "worker":
            draw.choice(pools)[0].kill_and_restart()
        else:
            # One that runs chunks, or the watchdog. The worker must replace it by itself.
            with suppress(psutil.NoSuchProcess):
                draw.choice(draw.choice(pools)[1]).kill()
        return victim


@contextmanager
def reserved_port() -> Iterator[int]:
    """Bound but not listening, so that nothing else is given the port while its server is down."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@contextmanager
def running_cluster(folder: Path, database_url: str) -> Iterator[Cluster]:
    broker = EmbeddedBroker(folder)
    environment = {
        **{
            name: value
            for name, value in os.environ.items()
            if not name.startswith("HIVFIT_") or name == "HIVFIT_CACHE_DIR"
        },
        "HIVFIT_DATABASE_URL": database_url,
        "HIVFIT_BROKER_URL": broker.url,
        "HIVFIT_LEASE_SECONDS": str(LEASE_SECONDS),
        "TMPDIR": str(folder),
    }
    subprocess.run([*_HIVFIT, "migrate"], env=environment, check=True, stdout=subprocess.DEVNULL)
    with ExitStack() as held:

        def start(name: str, command: list[str]) -> Server:
            server = Server(command, environment, folder / f"{name}.log")
            held.callback(server.kill)
            return server

        ports = [held.enter_context(reserved_port()) for _ in range(2)]
        yield Cluster(
            start("broker", broker.command()),
            broker.url,
            {port: start("api", [*_HIVFIT, "api", "--port", str(port)]) for port in ports},
            [start("worker", [*_HIVFIT, "worker", "--workers", "2"]) for _ in range(2)],
        )
