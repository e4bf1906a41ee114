"""Read a file as a data set: for one area, or for each."""

import warnings
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

from pydantic import PositiveInt, ValidationError

from hivfit.data.dataset import Dataset
from hivfit.data.importing.cells.memory import while_reading
from hivfit.data.importing.extraction.extractor import Drafted, Extractor
from hivfit.data.importing.extraction.opening import open_file
from hivfit.data.importing.extraction.size import Room, TooManyObservationsError
from hivfit.data.importing.options import FileLimits, ImportOptions
from hivfit.data.importing.reading import AreaReading, Imported
from hivfit.data.importing.selection.areas import Area, choose_area
from hivfit.errors import InputError, suggest
from hivfit.schema import gravest_first

_DEFAULT_LIMITS = FileLimits()
_BLOCK = 1 << 22

Counted = Callable[[Sequence[Area]], Sequence[bool]]
"""Says which of a file's areas count towards the limit on observations."""


class _LibraryLimits(FileLimits):
    max_observations: PositiveInt | None = None
    """None unless its variable is set, since a `Workspace` may be given any limit."""


def read_dataset(path: str | PathLike[str], **options: Any) -> Dataset:
    """Read a CSV, TSV, xlsx or xls file. The options are the fields of an import over HTTP.

    Raises `InputError`, with `choices` where the file is ambiguous. Each doubt about the figures
    is issued as a `UserWarning`.
    """
    try:
        checked = ImportOptions(**options)
    except ValidationError as error:
        problem = error.errors()[0]
        detail = problem["msg"]
        if problem["type"] == "extra_forbidden":
            detail = (
                f"is not an option; {suggest(str(problem['loc'][0]), ImportOptions.model_fields)}"
            )
        raise InputError("invalid_request", detail, problem["loc"]) from None
    limits = _LibraryLimits.from_environment()
    with Path(path).open("rb") as file:
        content = _just_over(limits.max_upload_bytes, file)
    dataset, reading = read_file(content, Path(path).name, checked, limits, limits.max_observations)
    for notice in reading.warnings:
        warnings.warn(f"{notice.code}: {notice.message}", stacklevel=2)
    return dataset


def _just_over(most: int, file: BinaryIO) -> bytes:
    """In blocks, since one read sets memory aside for all that it asks for."""
    content = bytearray()
    while len(content) <= most and (block := file.read(_BLOCK)):
        content += block
    return bytes(content)


def read_file(
    content: bytes,
    filename: str,
    options: ImportOptions,
    limits: FileLimits = _DEFAULT_LIMITS,
    max_observations: int | None = None,
) -> Imported:
    with while_reading:
        return _read_one(open_file(content, filename, options, limits), Room(max_observations))


def _read_one(extractor: Extractor, room: Room) -> Imported:
    area = choose_area(extractor.sheet.areas, extractor.sheet.options.area)
    drafted = extractor.draft(area, room)
    dataset, log = extractor.finish(drafted)
    reading = extractor.reading(drafted, log)
    doubts = [notice.message[:10_000] for notice in reading.warnings[:100]]
    return Imported(dataset.model_copy(update={"doubts": doubts or None}), reading)


def read_areas(
    content: bytes,
    filename: str,
    options: ImportOptions,
    limits: FileLimits = _DEFAULT_LIMITS,
    max_observations: int | None = None,
    counted: Counted = lambda areas: [True] * len(areas),
) -> list[AreaReading]:
    """Every area in the file's order, from one parse. `area` and `name` are ignored.

    What is wrong with the file as a whole is raised. A table without areas gives one, unnamed.
    """
    options = options.model_copy(update={"area": None, "name": None})
    room = Room(max_observations, over_all_areas=True)
    with while_reading:
        return _read_each(open_file(content, filename, options, limits), room, counted)


def _read_each(extractor: Extractor, room: Room, counted: Counted) -> list[AreaReading]:
    """All are drafted before any is finished, so that a refusal comes soon."""
    areas, count = extractor.sheet.areas, 0
    outcomes: list[Drafted | InputError] = []
    for area, counts in zip(areas, counted(areas), strict=True):
        try:
            drafted = extractor.draft(area, room if counts else Room())
        except TooManyObservationsError:
            raise
        except InputError as error:
            outcomes.append(error.with_traceback(None))
            continue
        outcomes.append(drafted)
        count += drafted.observations * counts
        room.check(count)
    outcomes.reverse()
    return [_finished(extractor, area, outcomes.pop()) for area in areas]


def _finished(extractor: Extractor, area: Area, drafted: Drafted | InputError) -> AreaReading:
    if isinstance(drafted, InputError):
        return AreaReading(area.name, area.code, drafted, [])
    try:
        dataset, log = extractor.finish(drafted, of_each=True)
    except InputError as error:
        return AreaReading(area.name, area.code, error.with_traceback(None), [])
    return AreaReading(area.name, area.code, dataset, gravest_first(log.warnings))
