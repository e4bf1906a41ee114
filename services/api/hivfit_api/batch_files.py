"""Every area of a file, and a batch from two files. The command uses this without a server too."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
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
from hivfit.data.importing.selection.areas import Area as FileArea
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


def _plain(options: EveryArea) -> ImportOptions:
    return ImportOptions(**{name: getattr(options, name) for name in EveryArea.model_fields})


def _unless_all_failed(areas: list[AreaReading]) -> list[AreaReading]:
    failures = [area.outcome for area in areas if isinstance(area.outcome, InputError)]
    if len(failures) == len(areas):
        # Most likely one question, such as which stratum to read, stands in the way of all.
        questions = [failure for failure in failures if failure.choices]
        raise [*questions, *failures, InputError("no_figures", "It has no rows.", ("file",))][0]
    return areas


def areas_of_file(file: File, reading: EveryArea, sizes: FileLimits, limits: Limits) -> FileAreas:
    areas = read_areas(file[1], file[0], _plain(reading), sizes, limits.max_observations)
    return FileAreas(areas=[area_of(one) for one in _unless_all_failed(areas)])


def _have_populations(areas: Sequence[FileArea], table: list[AreaReading]) -> list[bool]:
    """Pairing goes by name and code, so any data set can stand for those not yet read."""
    stand_in = next(one.outcome for one in table if isinstance(one.outcome, Dataset))
    unread = [AreaReading(area.name, area.code, stand_in, []) for area in areas]
    return [one.dataset is not None for one in with_populations(unread, table)]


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

    @cache
    def populations() -> list[AreaReading]:
        with _about_the_populations():
            table = read_areas(population_file[1], population_file[0], _plain(options), sizes)
            check_populations(table)
        return table

    # An area without a population is not studied, and its observations do not count.
    areas = read_areas(
        file[1],
        file[0],
        _plain(reading),
        sizes,
        lookup.limits.max_observations,
        lambda found: _have_populations(found, populations()),
    )
    paired = with_populations(_unless_all_failed(areas), populations())
    whole = BatchRequest(areas=paired, **dict(shared))
    try:
        return Batch().resolve(whole, lookup)
    except InputError as error:
        error.loc = ("file",) if error.loc[:1] == ("areas",) else ("request", *error.loc)
        raise
