"""The application, put together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.routing import iter_route_contexts
from fastapi_offline import FastAPIOffline

from hivfit.analysis.batch.job import Batch
from hivfit_api import dashboard, problems
from hivfit_api.access import Access, Gate
from hivfit_api.description import describe
from hivfit_api.job_schemas import job_types
from hivfit_api.metrics import Metrics
from hivfit_api.observer import Observer
from hivfit_api.resources import analyses, batches, datasets, health, jobs, models, outputs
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
    # One at a time bounds the memory, and leaves the threads to other requests.
    app.state.large_body_turn = asyncio.Lock()
    app.state.import_turn = asyncio.Lock()
    app.state.batch_turn = asyncio.Lock()


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    listening = asyncio.create_task(app.state.waiters.listen())
    yield
    listening.cancel()
    await asyncio.wait([listening])
    app.state.store.close()


def _routes(store: Store) -> FastAPI:
    """For the analyses and the allowed origins of `store`."""
    app = FastAPIOffline(
        title="hivfit",
        version=store.version,
        description=_INTRODUCTION,
        lifespan=_lifespan,
        root_path=store.settings.root_path,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        # Swagger UI would otherwise show a badge from an outside validator.
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )
    _add_middleware(app, store.settings.allowed_origins)
    problems.install(app)
    types = job_types(store.analyses)
    if Batch.kind in types:
        app.include_router(batches.router(types[Batch.kind]))
    for analysis in store.analyses.values():
        app.include_router(analyses.router(analysis, types[analysis.kind]))
    app.include_router(jobs.router(types))
    for resource in (outputs, models, datasets, health):
        app.include_router(resource.router())
    dashboard.install(app)
    describe(app)
    _build_routes(app)
    return app


def _build_routes(app: FastAPI) -> None:
    """FastAPI would otherwise do this during the first requests, and hold them up.

    It also swaps the process's warning filters as it goes, which is unsafe once threads run.
    """
    list(iter_route_contexts(app.routes))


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
                "X-Request-ID",
            ],
        )
    app.add_middleware(Observer)
