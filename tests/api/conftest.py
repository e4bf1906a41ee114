"""The API in the test's own process, with no worker: jobs stay queued until a test runs them."""

from collections import defaultdict
from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from hivfit.analysis.registry import ANALYSES
from hivfit.running.helper import Helper
from hivfit_api import access
from hivfit_api.app import attach, create_app
from hivfit_api.offloading import process
from hivfit_store.store import Store
from tests.support.backends import changed


@pytest.fixture(scope="session")
def idle_apps():
    """By allowed origins. Building the routes takes longer than most tests, so they are reused."""
    return defaultdict(list)


@pytest.fixture(scope="session")
def lent_helper():
    """Stands in for `Helper`. Its processes are real, but take seconds to start and are reused."""
    started, idle = [], []

    class Lent:
        def __init__(self):
            if not idle:
                started.append(Helper())
                idle.append(started[-1])
            self._helper = idle.pop()
            self.pid, self.run = self._helper.pid, self._helper.run

        def interrupt(self):
            pass

        def close(self):
            idle.append(self._helper)

    yield Lent
    for helper in started:
        helper.close()


@pytest.fixture
def open_api(idle_apps, lent_helper, monkeypatch):
    """Call with settings, and any values to change in them. A `new` one has had no request."""
    monkeypatch.setattr(process, "Helper", lent_helper)
    with ExitStack() as held:

        def opened(settings, *, exposed=False, new=False, **values):
            store = Store(changed(settings, **values), ANALYSES)
            idle = idle_apps[store.settings.cors_origins]
            if idle and not new:
                attach(app := idle.pop(), store, exposed=exposed)
            else:
                app = create_app(store, exposed=exposed)
            held.callback(idle.append, app)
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
