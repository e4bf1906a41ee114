"""The API and a worker apart, so that a job can be left queued."""

import subprocess
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager

from hivfit_store.database import Database
from hivfit_store.settings import Settings
from tests.support.processes import HIVFIT, environment, started
from tests.support.service import Service, announced_url, http_client


def hivfit(settings: Settings, *arguments: str) -> str:
    """What the command prints."""
    ended = subprocess.run(
        [*HIVFIT, *arguments], env=environment(settings), capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stderr
    return ended.stdout.strip()


@contextmanager
def api_alone(settings: Settings, key: str) -> Iterator[Service]:
    with (
        started([*HIVFIT, "api", "--port", "0"], env=_quiet(settings)) as api,
        http_client(announced_url(api), headers={"Authorization": f"Bearer {key}"}) as http,
        closing(Database(settings.database_url)) as database,
    ):
        yield Service(http, database)


def worker(settings: Settings) -> AbstractContextManager[subprocess.Popen[str]]:
    return started([*HIVFIT, "worker", "--workers", "1"], env=_quiet(settings))


def _quiet(settings: Settings) -> dict[str, str]:
    return {**environment(settings), "HIVFIT_LOG_LEVEL": "WARNING"}
