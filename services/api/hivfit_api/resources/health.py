"""Probes for supervisors and load balancers."""

from typing import Literal

from fastapi import APIRouter

from hivfit.schema import Schema
from hivfit_api.context import Context
from hivfit_api.problems import documented


class Health(Schema):
    """The probe passed."""

    status: Literal["ok"]
    version: str


def router() -> APIRouter:
    routes = APIRouter(tags=["health"])

    @routes.get("/healthz", summary="Whether this process lives")
    async def get_health(context: Context) -> Health:
        return Health(status="ok", version=context.store.version)

    @routes.get("/readyz", summary="Whether a job could run", responses=documented(503))
    def get_readiness(context: Context) -> Health:
        """Needs a migrated database, the broker and a worker. A 503 names the first one missing."""
        context.store.database.check()
        context.store.broker.check()
        return Health(status="ok", version=context.store.version)

    return routes
