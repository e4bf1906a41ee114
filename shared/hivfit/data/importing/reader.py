"""Read a file as a data set: for one area, or for each."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hivfit.data.dataset import Dataset
from hivfit.data.importing.extraction.opening import open_file
from hivfit.data.importing.options import FileLimits, ImportOptions
from hivfit.data.importing.reading import AreaReading, Imported
from hivfit.data.importing.selection.areas import choose_area
from hivfit.errors import InputError, suggest

_DEFAULT_LIMITS = FileLimits()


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
    limits = FileLimits.from_environment()
    with Path(path).open("rb") as file:
        content = file.read(limits.max_upload_bytes + 1)
    dataset, reading = read_file(content, Path(path).name, checked, limits)
    for notice in reading.warnings:
        warnings.warn(f"{notice.code}: {notice.message}", stacklevel=2)
    return dataset


def read_file(
    content: bytes, filename: str, options: ImportOptions, limits: FileLimits = _DEFAULT_LIMITS
) -> Imported:
    extractor = open_file(content, filename, options, limits)
    dataset, reading = extractor.extract(choose_area(extractor.sheet.areas, options.area))
    doubts = [notice.message[:10_000] for notice in reading.warnings[:100]]
    return Imported(dataset.model_copy(update={"doubts": doubts or None}), reading)


def read_areas(
    content: bytes, filename: str, options: ImportOptions, limits: FileLimits = _DEFAULT_LIMITS
) -> list[AreaReading]:
    """Every area in the file's order, from one parse. `area` and `name` are ignored.

    What is wrong with the file as a whole is raised. A table without areas gives one, unnamed.
    """
    options = options.model_copy(update={"area": None, "name": None})
    extractor = open_file(content, filename, options, limits)
    found = []
    for area in extractor.sheet.areas:
        try:
            dataset, reading = extractor.extract(area)
            found.append(AreaReading(area.name, area.code, dataset, reading.warnings))
        except InputError as error:
            found.append(AreaReading(area.name, area.code, error, []))
    return found
