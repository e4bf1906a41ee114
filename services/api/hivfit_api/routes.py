"""The routes under /v1, which the API and its helper processes both have."""

from collections.abc import Mapping

from fastapi import FastAPI
from fastapi.routing import iter_route_contexts

from hivfit.analysis.batch.job import Batch
from hivfit.analysis.protocol import AnyAnalysis
from hivfit_api import problems
from hivfit_api.job_schemas import job_types
from hivfit_api.resources import analyses, batches, datasets, deletions, jobs, models, outputs


def install(app: FastAPI, known: Mapping[str, AnyAnalysis]) -> None:
    problems.install(app)
    types = job_types(known)
    if Batch.kind in types:
        app.include_router(batches.router(types[Batch.kind]))
    for analysis in known.values():
        app.include_router(analyses.router(analysis, types[analysis.kind]))
    app.include_router(jobs.router(types))
    for resource in (outputs, models, datasets):
        app.include_router(resource.router())
    for router in deletions.routers(types):
        app.include_router(router)


def build(app: FastAPI) -> None:
    """FastAPI would otherwise do this during the first requests, and hold them up.

    It also swaps the process's warning filters as it goes, which is unsafe once threads run.
    """
    list(iter_route_contexts(app.routes))
