"""The API in the test's own process, with no worker: jobs stay queued until a test runs them."""

from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from hivfit.analysis.registry import ANALYSES
from hivfit_api.app import create_app
from hivfit_store.store import Store
from tests.support.backends import changed


@pytest.fixture
def open_api():
    """Call with settings, and any values to change in them."""
    with ExitStack() as held:
        yield lambda settings, **values: held.enter_context(
            TestClient(create_app(Store(changed(settings, **values), ANALYSES)), "http://localhost")
        )


@pytest.fixture
def api(open_api, settings):
    return open_api(settings)
