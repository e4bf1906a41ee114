"""Tables, plots and the report of a job that succeeded."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Path, Response

from hivfit.analysis.protocol import Ended
from hivfit.errors import InputError
from hivfit.report.outputs import Outputs
from hivfit.report.table import Cell
from hivfit.schema import Schema
from hivfit_api import etags
from hivfit_api.context import Context
from hivfit_api.problems import documented
from hivfit_api.resources.jobs import JobId
from hivfit_api.routing import strict_router
from hivfit_store.errors import ConflictError, NotFoundError
from hivfit_store.jobs.records import JobRecord
from hivfit_store.tables import Status

OutputName = Annotated[str, Path(description="A `name` from the job's list.")]

_ERRORS = documented(404, 409)
# Should a name ever slip through as markup, the browser still runs and fetches nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class TableHeading(Schema):
    name: str
    title: str
    summary: bool
    """True for the few tables that tell the result at a glance; the others are long data."""


class TableLink(TableHeading):
    """One of a job's tables."""

    url: str
    """The path of its CSV. Without `.csv` it gives JSON."""


class TableList(Schema):
    """A job's tables, the most telling first."""

    items: list[TableLink]


class TableContent(TableHeading):
    """A table with its cells."""

    columns: list[str]
    rows: list[list[Cell]]
    """Null where there is no value."""


class PlotLink(Schema):
    """One of a job's plots."""

    name: str
    title: str
    svg: str
    """The path of the plot as SVG."""
    png: str
    """The path of the plot as PNG."""


class PlotList(Schema):
    """A job's plots, the most telling first."""

    items: list[PlotLink]


def router() -> APIRouter:
    routes = strict_router("/v1/jobs/{id}", "outputs")

    @routes.get("/tables", summary="List a job's tables", responses=_ERRORS)
    def list_tables(job_id: JobId, context: Context) -> TableList:
        folder = context.link(f"/v1/jobs/{job_id}/tables")
        items = [
            TableLink(
                name=one.name, title=one.title, summary=one.summary, url=f"{folder}/{one.name}.csv"
            )
            for one in _outputs(context, _succeeded(context, job_id)).tables()
        ]
        return TableList(items=items)

    @routes.get("/tables/{name}.csv", summary="Download a table as CSV", **_file("text/csv"))
    def get_table_csv(job_id: JobId, name: OutputName, context: Context) -> Response:
        """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
        return _send(context, job_id, f"{name}.csv", "text/csv", lambda one: one.table(name).csv())

    @routes.get("/tables/{name}", summary="Read a table", responses=_ERRORS)
    def get_table(job_id: JobId, name: OutputName, context: Context) -> TableContent:
        with _as_missing():
            table = _outputs(context, _succeeded(context, job_id)).table(name)
        return TableContent.model_construct(
            name=table.name,
            title=table.title,
            summary=table.summary,
            columns=table.columns,
            rows=table.rows,
        )

    @routes.get("/plots", summary="List a job's plots", responses=_ERRORS)
    def list_plots(job_id: JobId, context: Context) -> PlotList:
        folder = context.link(f"/v1/jobs/{job_id}/plots")
        items = [
            PlotLink(
                name=one.name,
                title=one.title,
                svg=f"{folder}/{one.name}.svg",
                png=f"{folder}/{one.name}.png",
            )
            for one in _outputs(context, _succeeded(context, job_id)).plots()
        ]
        return PlotList(items=items)

    @routes.get("/plots/{name}.svg", summary="Draw a plot as SVG", **_file("image/svg+xml"))
    def get_plot_svg(job_id: JobId, name: OutputName, context: Context) -> Response:
        draw = partial(Outputs.image, name=name, form="svg")
        return _send(context, job_id, f"{name}.svg", "image/svg+xml", draw)

    @routes.get("/plots/{name}.png", summary="Draw a plot as PNG", **_file("image/png"))
    def get_plot_png(job_id: JobId, name: OutputName, context: Context) -> Response:
        draw = partial(Outputs.image, name=name, form="png")
        return _send(context, job_id, f"{name}.png", "image/png", draw)

    @routes.get("/report", summary="Read a job's report", **_file("text/html"))
    def get_report(job_id: JobId, context: Context) -> Response:
        """One page that needs no other file: findings, warnings, tables, plots, equations, the
        data's source and the request that reproduces it."""
        version = _succeeded(context, job_id).version
        return _send(context, job_id, "report.html", "text/html", lambda one: one.report(version))

    return routes


def _succeeded(context: Context, job_id: str) -> JobRecord:
    job = context.store.jobs.brief(context.owner, job_id)
    if job.status != Status.SUCCEEDED:
        remedy = job.error.detail if job.error else "Wait for it to end."
        detail = f"The {job.kind} {job_id} has no result: its status is {job.status}. {remedy}"
        raise ConflictError("job_without_result", detail)
    return job


def _outputs(context: Context, job: JobRecord, *, draws: bool = False) -> Outputs:
    """A result never changes, so what a helper makes of it can be kept."""
    jobs, allowance = context.store.jobs, context.allowance

    def read(job_id: str) -> Ended:
        allowance.spend(jobs.brief(context.owner, job_id).size)
        return jobs.ended(context.owner, job_id)

    allowance.cache_key = context.request.scope["path"]
    if draws:
        allowance.spend(job.size + jobs.size_of_subjobs(job.lineage))
        allowance.leave_to_a_helper()
    else:
        allowance.spend(job.size)
    return Outputs(job.kind, jobs.ended(context.owner, job.id), read)


@contextmanager
def _as_missing() -> Iterator[None]:
    """An unknown name in a path is a missing page."""
    try:
        yield
    except InputError as error:
        raise NotFoundError(error.code, error.detail) from None


def _file(media_type: str) -> dict[str, Any]:
    """The arguments of a route that answers with a file."""
    binary = {"format": "binary"} if media_type.startswith("image/") else {}
    content = {media_type: {"schema": {"type": "string", **binary}}}
    found = {"description": "The file.", "content": content, "headers": etags.HEADER}
    responses = {200: found, **etags.UNCHANGED, **_ERRORS}
    return {"response_class": Response, "responses": responses, "openapi_extra": etags.CONDITIONAL}


def _send(
    context: Context,
    job_id: str,
    name: str,
    media_type: str,
    make: Callable[[Outputs], str | bytes],
) -> Response:
    """A result never changes, so only another version of hivfit would make another file."""
    job = _succeeded(context, job_id)
    tag = hashlib.sha256(f"{context.store.version} {job.id} {name}".encode()).hexdigest()[:32]
    if tag in etags.held(context.request):
        return Response(status_code=304, headers=etags.headers(tag))
    with _as_missing():
        body = make(_outputs(context, job, draws=media_type != "text/csv"))
    # The job has an output of this name, so no part of the file's name comes from a user.
    filename = f"{job.kind}-{job.id[-8:]}-{name}"
    disposition = "attachment" if media_type == "text/csv" else "inline"
    headers = {
        "Content-Disposition": f'{disposition}; filename="{filename}"',
        "Content-Security-Policy": _POLICY,
        "X-Content-Type-Options": "nosniff",
        **etags.headers(tag),
    }
    return Response(body, headers=headers, media_type=media_type)
