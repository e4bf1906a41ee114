"""The API in the test's own process, with no worker: jobs stay queued until a test runs them."""

from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from hivfit.analysis.registry import ANALYSES
from hivfit_api import access
from hivfit_api.app import create_app
from hivfit_store.store import Store
from tests.support.backends import changed


@pytest.fixture
def open_api():
    """Call with settings, and any values to change in them."""
    with ExitStack() as held:

        def opened(settings, *, exposed=False, **values):
            app = create_app(Store(changed(settings, **values), ANALYSES), exposed=exposed)
            return held.enter_context(TestClient(app, "http://localhost"))

        yield opened


@pytest.fixture
def api(open_api, settings):
    return open_api(settings)


@pytest.fixture
def new_key(store, monkeypatch):
    """Call with an owner, for the headers that carry a new key. The API sees changes at once."""
    monkeypatch.setattr(access, "TRUST_SECONDS", 0)
    return lambda owner: {"Authorization": f"Bearer {store.keys.create(owner)}"}
