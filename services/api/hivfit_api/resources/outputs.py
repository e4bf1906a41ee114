"""Tables, plots and the report of a job that succeeded."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Path, Response

from hivfit.errors import InputError
from hivfit.report.outputs import Outputs
from hivfit.report.table import Cell
from hivfit.schema import Schema
from hivfit_api.context import Context
from hivfit_api.problems import documented
from hivfit_api.resources.jobs import JobId
from hivfit_api.routing import strict_router
from hivfit_store.errors import ConflictError, NotFoundError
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
        folder = f"/v1/jobs/{job_id}/tables"
        items = [
            TableLink(
                name=one.name, title=one.title, summary=one.summary, url=f"{folder}/{one.name}.csv"
            )
            for one in _outputs(context, job_id).tables()
        ]
        return TableList(items=items)

    @routes.get("/tables/{name}.csv", summary="Download a table as CSV", **_file("text/csv"))
    def get_table_csv(job_id: JobId, name: OutputName, context: Context) -> Response:
        """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
        outputs = _outputs(context, job_id)
        with _as_missing():
            table = outputs.table(name)
        return _send(outputs, table.csv(), "text/csv", f"{table.name}.csv", "attachment")

    @routes.get("/tables/{name}", summary="Read a table", responses=_ERRORS)
    def get_table(job_id: JobId, name: OutputName, context: Context) -> TableContent:
        with _as_missing():
            table = _outputs(context, job_id).table(name)
        return TableContent.model_construct(
            name=table.name,
            title=table.title,
            summary=table.summary,
            columns=table.columns,
            rows=table.rows,
        )

    @routes.get("/plots", summary="List a job's plots", responses=_ERRORS)
    def list_plots(job_id: JobId, context: Context) -> PlotList:
        folder = f"/v1/jobs/{job_id}/plots"
        items = [
            PlotLink(
                name=one.name,
                title=one.title,
                svg=f"{folder}/{one.name}.svg",
                png=f"{folder}/{one.name}.png",
            )
            for one in _outputs(context, job_id).plots()
        ]
        return PlotList(items=items)

    @routes.get("/plots/{name}.svg", summary="Draw a plot as SVG", **_file("image/svg+xml"))
    def get_plot_svg(job_id: JobId, name: OutputName, context: Context) -> Response:
        outputs = _outputs(context, job_id)
        with _as_missing():
            return _send(outputs, outputs.image(name, "svg"), "image/svg+xml", f"{name}.svg")

    @routes.get("/plots/{name}.png", summary="Draw a plot as PNG", **_file("image/png"))
    def get_plot_png(job_id: JobId, name: OutputName, context: Context) -> Response:
        outputs = _outputs(context, job_id)
        with _as_missing():
            return _send(outputs, outputs.image(name, "png"), "image/png", f"{name}.png")

    @routes.get("/report", summary="Read a job's report", **_file("text/html"))
    def get_report(job_id: JobId, context: Context) -> Response:
        """One page that needs no other file: findings, warnings, tables, plots, equations, the
        data's source and the request that reproduces it."""
        outputs = _outputs(context, job_id)
        version = context.store.jobs.brief(context.owner, job_id).version
        return _send(outputs, outputs.report(version), "text/html", "report.html")

    return routes


def _outputs(context: Context, job_id: str) -> Outputs:
    jobs = context.store.jobs
    job = jobs.brief(context.owner, job_id)
    if job.status != Status.SUCCEEDED:
        remedy = job.error.detail if job.error else "Wait for it to end."
        detail = f"The {job.kind} {job_id} has no result: its status is {job.status}. {remedy}"
        raise ConflictError("job_without_result", detail)
    read = partial(jobs.ended, context.owner)
    return Outputs(job.kind, read(job_id), read)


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
    responses = {200: {"description": "The file.", "content": content}, **_ERRORS}
    return {"response_class": Response, "responses": responses}


def _send(
    outputs: Outputs, body: str | bytes, media_type: str, name: str, disposition: str = "inline"
) -> Response:
    """No part of the file's name comes from a user."""
    filename = f"{outputs.kind}-{outputs.job.id[-8:]}-{name}"
    headers = {
        "Content-Disposition": f'{disposition}; filename="{filename}"',
        "Content-Security-Policy": _POLICY,
        "X-Content-Type-Options": "nosniff",
    }
    return Response(body, headers=headers, media_type=media_type)
