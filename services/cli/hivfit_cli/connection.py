"""Where a command runs: on a service at an address, or on one started for the run."""

import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from hivfit_cli.arguments.common import DATA_DIR, URL, WORKERS
from hivfit_cli.arguments.flags import Given, value_of
from hivfit_cli.client import Client
from hivfit_cli.exits import UsageError
from hivfit_cli.terminal import plain_console


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def usual_workers() -> int:
    """For one run, more would take longer to start than they save."""
    return min(cores(), 8)


@dataclass(frozen=True)
class Target:
    url: str | None = None
    data_dir: Path | None = None
    workers: int = 1

    @classmethod
    def of(cls, given: Given) -> "Target":
        url, data_dir, workers = (value_of(given, flag) for flag in (URL, DATA_DIR, WORKERS))
        if url is not None and data_dir:
            raise UsageError("Give --url or --data-dir, not both.")
        if url is None and not data_dir:
            url = os.environ.get("HIVFIT_URL") or None
        if url is not None:
            _check_address(url)
        if workers is not None and url:
            raise UsageError("--workers cannot change the service at --url or HIVFIT_URL.")
        if workers is not None and workers < 1:
            raise UsageError("--workers must be at least 1.")
        return cls(url, data_dir, workers or usual_workers())

    @property
    def keeps_jobs(self) -> bool:
        return bool(self.url or self.data_dir)

    def require_history(self, what: str) -> None:
        if not self.keeps_jobs:
            raise UsageError(
                f"{what} needs a place where jobs are kept. Give the --url (or HIVFIT_URL) or "
                "the --data-dir with which they were run."
            )
        if self.data_dir and not os.access(self.data_dir / "hivfit.db", os.F_OK):
            raise UsageError(f"--data-dir: there is no database in {self.data_dir}.")

    @contextmanager
    def connected(self, *, runs_jobs: bool = True) -> Iterator[Client]:
        key = os.environ.get("HIVFIT_API_KEY", "").strip()
        if not (key.isascii() and key.isprintable()):
            raise UsageError("HIVFIT_API_KEY holds characters that no key has.")
        with ExitStack() as held:
            for stop in (signal.SIGINT, signal.SIGTERM):
                held.callback(signal.signal, stop, signal.signal(stop, signal.default_int_handler))
            if (url := self.url) is None:
                from hivfit_cli.stack.embedded import embedded_stack

                workers, notes = self.workers if runs_jobs else 0, plain_console(stderr=True)
                url = held.enter_context(embedded_stack(self.data_dir, 0, workers, notes)).url
            yield held.enter_context(closing(Client(url, key if self.keeps_jobs else None)))


def _check_address(url: str) -> None:
    import httpx

    try:
        parsed = httpx.URL(url)
        usable = parsed.scheme in {"http", "https"} and parsed.host and (parsed.port or 0) < 2**16
    except httpx.InvalidURL:
        usable = False
    if not usable:
        raise UsageError(f"--url or HIVFIT_URL: {url!r} is no address like http://127.0.0.1:8000.")
