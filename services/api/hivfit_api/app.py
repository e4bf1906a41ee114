"""The application, put together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from hivfit_api import dashboard, helper_app, routes
from hivfit_api.access import Access, Gate
from hivfit_api.description import describe
from hivfit_api.metrics import Metrics
from hivfit_api.observer import Observer
from hivfit_api.offloading.offloader import Offloader
from hivfit_api.prefix import Prefix
from hivfit_api.resources import health
from hivfit_api.unknown_fields import UnknownFields
from hivfit_api.waiting import Waiters
from hivfit_store.store import Store

_INTRODUCTION = """\
Fit HIV transmission models to surveillance data, rank them and check their parameters.

Every analysis is a job. POST answers 202 with the job and its `Location`; add `?wait=SECONDS` to
get the result in the same call. Errors are `application/problem+json` with a stable `code`.
"""


def create_app(store: Store, *, exposed: bool = False) -> FastAPI:
    """The application closes `store` when it stops.

    If it is `exposed` to other machines it asks for a key, whatever the database says.
    """
    app = _routes(store)
    attach(app, store, exposed=exposed)
    return app


def attach(app: FastAPI, store: Store, *, exposed: bool = False) -> None:
    """All that changes while the application runs is here; its routes hold no state."""
    app.state.store = store
    app.state.waiters = waiters = Waiters(store)
    app.state.access = Access(store, exposed=exposed)
    app.state.metrics = Metrics(store, waiters)
    app.state.offloader = Offloader(store.settings, partial(helper_app.load, store.settings))


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    listening = asyncio.create_task(app.state.waiters.listen())
    yield
    listening.cancel()
    await asyncio.wait([listening])
    await app.state.offloader.helpers.close()
    app.state.store.close()


def _routes(store: Store) -> FastAPI:
    """For the analyses and the allowed origins of `store`."""
    app = FastAPIOffline(
        title="hivfit",
        version=store.version,
        description=_INTRODUCTION,
        lifespan=_lifespan,
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        # Swagger UI would otherwise show a badge from an outside validator.
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )
    _add_middleware(app, store.settings.allowed_origins)
    routes.install(app, store.analyses)
    app.include_router(health.router())
    dashboard.install(app)
    describe(app)
    routes.build(app)
    return app


def _add_middleware(app: FastAPI, origins: list[str]) -> None:
    """From the inside out. A preflight has no key, and a page must be able to read a 401."""
    app.add_middleware(Gate)
    if origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["*"],
            expose_headers=[
                "Content-Disposition",
                "ETag",
                "Location",
                "Retry-After",
                "Warning",
                "X-Request-ID",
            ],
        )
    app.add_middleware(Observer)
    app.add_middleware(UnknownFields, api=app)
    app.add_middleware(Prefix, api=app)
