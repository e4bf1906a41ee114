"""Where a command runs: in its own process, or on a service that it reaches or starts."""

import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from hivfit.running.machine import ONE_THREAD, cores
from hivfit_cli.arguments.common import DATA_DIR, URL, WORKERS
from hivfit_cli.arguments.flags import Given, value_of
from hivfit_cli.backends.protocol import Backend
from hivfit_cli.backends.remote import Remote
from hivfit_cli.client import Client
from hivfit_cli.exits import UsageError
from hivfit_cli.stack.support import require_embedding
from hivfit_cli.terminal import plain_console


def _usual_workers() -> int:
    """For a service that is started for one run, more would take longer to start than they save."""
    return min(cores(), 8)


@dataclass(frozen=True)
class Target:
    url: str | None = None
    data_dir: Path | None = None
    workers: int | None = None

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
        if data_dir:
            require_embedding("--data-dir")
        return cls(url, data_dir, workers)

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
    def opened(self, *, runs_jobs: bool = True) -> Iterator[Backend]:
        """A service only if there is something to keep."""
        if self.keeps_jobs:
            with self.connected(runs_jobs=runs_jobs) as client:
                yield Remote(client)
            return
        # As in a worker, so that the numbers are the same. It must come before NumPy loads.
        os.environ.update(ONE_THREAD)
        from hivfit_cli.backends.local import Local

        with _interruptible():
            yield Local(self.workers or cores())

    @contextmanager
    def connected(self, *, runs_jobs: bool = True) -> Iterator[Client]:
        """A service: without a `url`, one that is started for the block."""
        key = os.environ.get("HIVFIT_API_KEY", "").strip()
        if not (key.isascii() and key.isprintable()):
            raise UsageError("HIVFIT_API_KEY holds characters that no key has.")
        with _interruptible(), ExitStack() as held:
            if (url := self.url) is None:
                from hivfit_cli.stack.embedded import embedded_stack

                workers = (self.workers or _usual_workers()) if runs_jobs else 0
                notes = plain_console(stderr=True)
                stack = held.enter_context(embedded_stack(self.data_dir, 0, workers, notes))
                stack.stop_if_a_part_stays_away(notes)
                url = stack.url
            yield held.enter_context(closing(Client(url, key if self.keeps_jobs else None)))


@contextmanager
def _interruptible() -> Iterator[None]:
    with ExitStack() as held:
        for stop in (signal.SIGINT, signal.SIGTERM):
            held.callback(signal.signal, stop, signal.signal(stop, signal.default_int_handler))
        yield


def _check_address(url: str) -> None:
    import httpx

    try:
        parsed = httpx.URL(url)
        usable = parsed.scheme in {"http", "https"} and parsed.host and (parsed.port or 0) < 2**16
    except httpx.InvalidURL:
        usable = False
    if not usable:
        raise UsageError(f"--url or HIVFIT_URL: {url!r} is no address like http://127.0.0.1:8000.")
