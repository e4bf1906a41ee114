"""A batch from two files: a table of areas, and a table of their populations."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any, ClassVar, TypeVar

from fastapi import APIRouter, File, Query, Response, UploadFile
from pydantic import BaseModel, Field, ValidationError
from starlette.concurrency import run_in_threadpool

from hivfit.analysis.batch.job import Batch
from hivfit.analysis.batch.populations import check_populations, with_populations
from hivfit.analysis.batch.request import BatchPlan, BatchRequest, BatchSettings
from hivfit.analysis.protocol import Lookup
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reader import read_areas
from hivfit.data.importing.reading import AreaReading
from hivfit.errors import Choice, InputError, located
from hivfit.schema import Text
from hivfit_api import strict_json
from hivfit_api.context import Context
from hivfit_api.idempotency import Repeatable
from hivfit_api.job_schemas import JobSummary, Waiting
from hivfit_api.mistakes import explain_body
from hivfit_api.resources.analyses import accept, answer, submission_responses
from hivfit_api.routing import strict_router
from hivfit_store.settings import Settings

ModelT = TypeVar("ModelT", bound=BaseModel)


class _EveryArea(ImportOptions):
    # As class variables they are no longer fields, and so are refused.
    name: ClassVar[None] = None  # type: ignore[misc]
    area: ClassVar[None] = None  # type: ignore[misc]


class BatchImportForm(_EveryArea):
    """Two tables, and the study to run on each area. The options of an import apply to `file`."""

    file: UploadFile
    """The series of every area: CSV, TSV, xlsx or xls."""
    population_file: UploadFile
    """The population of each area by year, in the unit of the data."""
    population_option: list[Text] = Field(default=[], max_length=200)
    """`FIELD=VALUE`: an option of an import, such as `sheet=2`, for `population_file`."""
    request: str
    """JSON: the request of a batch without its `areas`, such as `{"models": ["erlang-m4"]}`."""


def _checked(schema: type[ModelT], fields: Any) -> ModelT:
    try:
        return schema.model_validate(fields)
    except ValidationError as error:
        first = explain_body(error, schema)[0]
    raise InputError("invalid_request", first.msg, tuple(first.loc[1:]))


def _population_options(pairs: list[str]) -> _EveryArea:
    fields: dict[str, Any] = {}
    for pair in filter(None, pairs):
        field, equals, value = pair.partition("=")
        if not equals:
            raise InputError("invalid_request", f"{pair[:200]!r} must be written FIELD=VALUE.")
        known = _EveryArea.model_fields.get(field)
        repeats = known is not None and isinstance(known.default, list)
        if field in fields and not repeats:
            detail = f"{field[:200]!r} is given twice, and takes one value."
            raise InputError("invalid_request", detail)
        fields[field] = [*fields.get(field, ()), value] if repeats else value
    return _checked(_EveryArea, fields)


@contextmanager
def _about_the_populations() -> Iterator[None]:
    """A question about that file must not be answered in the options of the other."""
    try:
        yield
    except InputError as error:
        choices = [
            Choice("population_option", f"{one.field}={one.value}", one.label)
            for one in error.choices
        ]
        detail = f"{error.detail} This file's options go in population_option, as FIELD=VALUE."
        raise InputError(error.code, detail, ("population_file",), choices) from None


def _read(file: UploadFile, options: _EveryArea, settings: Settings) -> list[AreaReading]:
    plain = ImportOptions(**{name: getattr(options, name) for name in _EveryArea.model_fields})
    return read_areas(file.file.read(), file.filename or "", plain, settings)


def _plan(form: BatchImportForm, settings: Settings, lookup: Lookup) -> BatchPlan:
    with located("request"):
        shared = _checked(BatchSettings, strict_json.parse(form.request.encode(errors="replace")))
    with located("population_option"):
        options = _population_options(form.population_option)
    areas = _read(form.file, form, settings)
    failures = [area.outcome for area in areas if isinstance(area.outcome, InputError)]
    if len(failures) == len(areas):
        # Most likely one question, such as which stratum to read, stands in the way of all.
        questions = [failure for failure in failures if failure.choices]
        raise [*questions, *failures, InputError("no_figures", "It has no rows.", ("file",))][0]
    with _about_the_populations():
        populations = _read(form.population_file, options, settings)
        check_populations(populations)
    request = BatchRequest(areas=with_populations(areas, populations), **dict(shared))
    try:
        return Batch().resolve(request, lookup)
    except InputError as error:
        error.loc = ("file",) if error.loc[:1] == ("areas",) else ("request", *error.loc)
        raise


def router(job_type: type[JobSummary]) -> APIRouter:
    routes = strict_router(f"/v1/{Batch.path}", "analyses")
    # One pair of files at a time bounds the memory, and leaves the threads to other requests.
    turn = asyncio.Lock()

    @routes.post(
        "/import",
        summary="Run one study for each area of a file",
        status_code=202,
        response_model=job_type,
        responses=submission_responses(job_type),
    )
    async def import_batch(
        form: Annotated[BatchImportForm, File()],
        query: Annotated[Waiting, Query()],
        context: Context,
        ticket: Repeatable,
    ) -> Response:
        """Areas are matched to populations by ISO code, then by name."""
        plan = partial(_plan, form, context.store.settings)
        async with turn:
            record = await run_in_threadpool(accept, Batch.kind, plan, context, ticket)
        return await answer(record, query, context)

    return routes
