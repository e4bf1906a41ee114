"""Probes for supervisors, load balancers and Prometheus."""

import logging
from collections.abc import Iterator
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from hivfit.schema import Failure, Schema
from hivfit_api.forwarding import mark_of_proxy
from hivfit_api.problems import Problem, as_response, documented
from hivfit_store.errors import SetupError
from hivfit_store.store import Store

logger = logging.getLogger(__name__)


class Health(Schema):
    """The probe passed."""

    status: Literal["ok"]
    version: str


class Outage(Failure):
    """A part of the service that is down."""

    part: Literal["database", "broker", "worker"]


class Unready(Problem):
    """Why no job could run. `code` is that of the first part in `down`."""

    down: list[Outage]


def _outages(store: Store) -> Iterator[Outage]:
    try:
        store.database.check()
        with store.database.reachable():
            store.database.try_writing()
    except SetupError as error:
        yield Outage(part="database", code=error.code, detail=error.detail)
    try:
        store.broker.check()
    except SetupError as error:
        if error.code == "no_worker":
            yield Outage(part="worker", code=error.code, detail=error.detail)
        else:
            yield Outage(part="broker", code=error.code, detail=error.detail)


def _for_strangers(outage: Outage) -> Outage:
    """The probe needs no key, and a driver's message names hosts and users."""
    if not outage.code.endswith("_unavailable"):
        return outage
    logger.warning("Not ready: %s", outage.detail)
    detail = f"Cannot reach the {outage.part}; the API's log says why."
    return outage.model_copy(update={"detail": detail})


def router() -> APIRouter:
    routes = APIRouter(tags=["health"], responses=documented(403))

    @routes.head("/healthz", include_in_schema=False)
    @routes.get("/healthz", summary="Whether this process lives")
    async def get_health(request: Request) -> Health:
        return Health(status="ok", version=request.app.state.store.version)

    @routes.head("/readyz", include_in_schema=False, response_model=None)
    @routes.get(
        "/readyz",
        summary="Whether a job could run",
        response_model=Health,
        responses={503: {"model": Unready, "description": "`down` names each part that is."}},
    )
    def get_readiness(request: Request) -> Health | Response:
        """Needs a migrated database that takes writes, the broker, and a worker seen there."""
        store: Store = request.app.state.store
        down = list(_outages(store))
        if not down:
            return Health(status="ok", version=store.version)
        if request.app.state.access.locked or mark_of_proxy(request.scope):
            down = [_for_strangers(outage) for outage in down]
        problem = Unready(
            title="Service Unavailable",
            status=503,
            code=down[0].code,
            detail=" ".join(f"{outage.detail.rstrip('.')}." for outage in down),
            errors=[],
            down=down,
        )
        return as_response(problem)

    @routes.get(
        "/metrics",
        summary="Figures for Prometheus",
        response_class=PlainTextResponse,
        responses=documented(401, 503),
    )
    def get_metrics(request: Request) -> Response:
        """Requests to this process, and the jobs and queue of all owners together."""
        text = generate_latest(request.app.state.metrics.registry)
        return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)

    return routes
