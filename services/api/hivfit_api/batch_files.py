"""Every area of a file, and a batch from two files. The command uses this without a server too."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ValidationError

from hivfit.analysis.areas import Area, area_of
from hivfit.analysis.batch.job import Batch
from hivfit.analysis.batch.populations import check_populations, with_populations
from hivfit.analysis.batch.request import BatchPlan, BatchRequest, BatchSettings
from hivfit.analysis.protocol import Lookup
from hivfit.data.dataset import Dataset
from hivfit.data.importing.options import FileLimits, ImportOptions
from hivfit.data.importing.reader import read_areas
from hivfit.data.importing.reading import AreaReading
from hivfit.errors import Choice, InputError, located
from hivfit.limits import Limits
from hivfit.schema import Schema
from hivfit_api import strict_json
from hivfit_api.mistakes import explain_body

File = tuple[str, bytes]
"""Its name and its content."""

ModelT = TypeVar("ModelT", bound=BaseModel)


class EveryArea(ImportOptions):
    # As class variables they are no longer fields, and so are refused.
    name: ClassVar[None] = None  # type: ignore[misc]
    area: ClassVar[None] = None  # type: ignore[misc]


class FileAreas(Schema):
    """Every area of a file."""

    areas: list[Area]
    """In the file's order, as the analyses of many areas take them."""


def _checked(schema: type[ModelT], fields: Any) -> ModelT:
    try:
        return schema.model_validate(fields)
    except ValidationError as error:
        first = explain_body(error, schema)[0]
    raise InputError("invalid_request", first.msg, tuple(first.loc[1:]))


def _population_options(pairs: list[str]) -> EveryArea:
    fields: dict[str, Any] = {}
    for pair in filter(None, pairs):
        field, equals, value = pair.partition("=")
        if not equals:
            raise InputError("invalid_request", f"{pair[:200]!r} must be written FIELD=VALUE.")
        known = EveryArea.model_fields.get(field)
        repeats = known is not None and isinstance(known.default, list)
        if field in fields and not repeats:
            detail = f"{field[:200]!r} is given twice, and takes one value."
            raise InputError("invalid_request", detail)
        fields[field] = [*fields.get(field, ()), value] if repeats else value
    return _checked(EveryArea, fields)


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


def _read(file: File, options: EveryArea, sizes: FileLimits) -> list[AreaReading]:
    plain = ImportOptions(**{name: getattr(options, name) for name in EveryArea.model_fields})
    return read_areas(file[1], file[0], plain, sizes)


def _read_areas(file: File, reading: EveryArea, sizes: FileLimits) -> list[AreaReading]:
    areas = _read(file, reading, sizes)
    failures = [area.outcome for area in areas if isinstance(area.outcome, InputError)]
    if len(failures) == len(areas):
        # Most likely one question, such as which stratum to read, stands in the way of all.
        questions = [failure for failure in failures if failure.choices]
        raise [*questions, *failures, InputError("no_figures", "It has no rows.", ("file",))][0]
    return areas


def areas_of_file(file: File, reading: EveryArea, sizes: FileLimits, limits: Limits) -> FileAreas:
    areas = [area_of(one) for one in _read_areas(file, reading, sizes)]
    datasets = [area.dataset for area in areas if isinstance(area.dataset, Dataset)]
    rows = sum(len(series.time) for one in datasets for series in one.series.values())
    limits.check("max_observations", rows, "observations over all areas", ("file",))
    return FileAreas(areas=areas)


def plan_from_files(
    file: File,
    population_file: File,
    reading: EveryArea,
    population_option: list[str],
    request: str,
    sizes: FileLimits,
    lookup: Lookup,
) -> BatchPlan:
    """The arguments are the fields of the route's form; `reading` applies to `file`."""
    with located("request"):
        shared = _checked(BatchSettings, strict_json.parse(request.encode(errors="replace")))
    with located("population_option"):
        options = _population_options(population_option)
    areas = _read_areas(file, reading, sizes)
    with _about_the_populations():
        populations = _read(population_file, options, sizes)
        check_populations(populations)
    whole = BatchRequest(areas=with_populations(areas, populations), **dict(shared))
    try:
        return Batch().resolve(whole, lookup)
    except InputError as error:
        error.loc = ("file",) if error.loc[:1] == ("areas",) else ("request", *error.loc)
        raise
