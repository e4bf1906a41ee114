"""The application in a helper process: the routes alone, since the API has admitted the request."""

from functools import cache
from importlib import import_module

from fastapi import FastAPI

from hivfit.analysis.registry import ANALYSES
from hivfit_api import routes
from hivfit_api.offloading import errands
from hivfit_store.logs import configure_logging
from hivfit_store.settings import Settings
from hivfit_store.store import Store

_LOADED_LATE = ("hivfit.report.render", "hivfit.report.page")


def load(settings: Settings) -> None:
    """Get this process ready, so that its first errand is as quick as any."""
    configure_logging(settings.log_level, json_lines=settings.log_format == "json")
    app = _app()
    if earlier := getattr(app.state, "store", None):
        earlier.close()
    app.state.store = Store(settings, ANALYSES)
    errands.answer_with(app)
    for module in _LOADED_LATE:
        import_module(module)


@cache
def _app() -> FastAPI:
    app = FastAPI(openapi_url=None)
    routes.install(app, ANALYSES)
    routes.build(app)
    return app
