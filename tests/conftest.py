"""Fixtures for the service's tests.

By default they use SQLite and the embedded broker. With HIVFIT_TEST_DATABASE_URL (PostgreSQL) and
HIVFIT_TEST_BROKER_URL (Redis) they use those servers, in databases and key prefixes of their own.
"""

import gc
import os
from collections.abc import Iterator
from contextlib import closing

import pytest

from hivfit.running.machine import collect_seldom
from hivfit_store.settings import Settings
from hivfit_store.store import Store
from tests.support import backends
from tests.support.service import Service, running_service
from tests.support.toys import TOYS


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share a process, and so do all that use the service: only one is started."""
    for item in items:
        group = "service" if "service" in item.fixturenames else item.nodeid.partition("::")[0]
        item.add_marker(pytest.mark.xdist_group(group))


def pytest_collection_finish():
    """Else the collector would search all that the tests import, again and again."""
    gc.freeze()
    collect_seldom()


@pytest.fixture(scope="session", autouse=True)
def _without_the_developers_settings() -> Iterator[None]:
    with pytest.MonkeyPatch.context() as patch:
        for name in Settings.model_fields:
            patch.delenv(f"HIVFIT_{name.upper()}", raising=False)
        yield


@pytest.fixture(scope="session")
def broker_url() -> Iterator[str]:
    if url := os.environ.get("HIVFIT_TEST_BROKER_URL"):
        yield url
    else:
        with backends.embedded_broker() as url:
            yield url


@pytest.fixture
def unmigrated(tmp_path, broker_url) -> Iterator[Settings]:
    """Settings for a database without tables and a queue of its own."""
    with backends.fresh_settings(tmp_path, broker_url) as settings:
        yield settings


@pytest.fixture
def settings(unmigrated) -> Settings:
    """Settings for an empty database and a queue of its own. No worker runs."""
    backends.create_tables(unmigrated)
    return unmigrated


@pytest.fixture
def store(settings) -> Iterator[Store]:
    """A store that knows the toy analyses only."""
    with closing(Store(settings, TOYS)) as opened:
        yield opened


@pytest.fixture(scope="session")
def service(tmp_path_factory) -> Iterator[Service]:
    """The real thing, shared by all tests: an API process, a broker and four worker processes."""
    with running_service(tmp_path_factory.mktemp("service"), workers=4) as running:
        yield running
