"""Read a file as a data set: for one area, or for each."""

import warnings
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hivfit.data.dataset import Dataset
from hivfit.data.importing.cells.grid import Grid, fold, listed, quoted
from hivfit.data.importing.extraction import Extractor
from hivfit.data.importing.files.delimited import read_text
from hivfit.data.importing.files.workbook import is_workbook, read_workbook
from hivfit.data.importing.options import FileLimits, ImportOptions
from hivfit.data.importing.reading import AreaReading, Imported, Log
from hivfit.data.importing.selection.areas import choose_area
from hivfit.data.importing.selection.quantities import Candidate
from hivfit.data.importing.selection.treatment import is_on_treatment
from hivfit.data.importing.tables.table import find_table
from hivfit.errors import Choice, InputError, suggest
from hivfit.warning_codes import Warn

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
    extractor = _the_one(_open(content, filename, options, limits))
    dataset, reading = extractor.extract(choose_area(extractor.areas, options.area))
    doubts = [notice.message[:10_000] for notice in reading.warnings[:100]]
    return Imported(dataset.model_copy(update={"doubts": doubts or None}), reading)


def read_areas(
    content: bytes, filename: str, options: ImportOptions, limits: FileLimits = _DEFAULT_LIMITS
) -> list[AreaReading]:
    """Every area in the file's order, from one parse. `area` and `name` are ignored.

    What is wrong with the file as a whole is raised. A table without areas gives one, unnamed.
    """
    options = options.model_copy(update={"area": None, "name": None})
    extractor = _the_one(_open(content, filename, options, limits))
    found = []
    for area in extractor.areas:
        try:
            dataset, reading = extractor.extract(area)
            found.append(AreaReading(area.name, area.code, dataset, reading.warnings))
        except InputError as error:
            found.append(AreaReading(area.name, area.code, error, []))
    return found


def _the_one(extractors: list[Extractor]) -> Extractor:
    first, *others = extractors
    if any(_contents(other) != _contents(first) for other in others):
        raise _which_sheet(extractors)
    return first


def _contents(extractor: Extractor) -> list[list[str]]:
    """Equal for two sheets that hold the same rows in another order."""
    table = extractor.table
    return [sorted(repr(row.cells) for row in rows) for rows in (table.header, table.rows)]


def _open(
    content: bytes, filename: str, options: ImportOptions, limits: FileLimits
) -> list[Extractor]:
    """The table, or those of a workbook's sheets that could be meant."""
    if len(content) > limits.max_upload_bytes:
        raise limits.exceeded("max_upload_bytes", "The file's size in bytes")
    if not is_workbook(content):
        log = Log()
        grid = read_text(content, options, limits, log)
        if options.sheet:
            log.note("A text file has no sheets, so sheet was not used.")
        return [Extractor(find_table(grid, options, log), filename, [], options)]
    grids = read_workbook(content, limits)
    sheets = [grid.sheet or "" for grid in grids]
    extractors, failures = [], []
    named = _named(grids, options.sheet) if options.sheet else grids
    for grid in named:
        log = Log([f"The sheet {quoted(grid.sheet or '')} is read."])
        try:
            extractors.append(Extractor(find_table(grid, options, log), filename, sheets, options))
        except InputError as error:
            failures.append((grid, error))
    if not extractors:
        if not failures:
            raise InputError("no_table", "The workbook has no sheet of cells.", ("file",))
        raise max(failures, key=lambda f: (f[1].code != "no_table", len(f[0].rows)))[1]
    likeliest = _likeliest(extractors)
    for grid, failure in failures:
        is_wanted = options.join_sheets and is_on_treatment([grid.sheet or ""])
        if is_wanted or failure.code not in ("no_table", "no_time_column", "no_header"):
            message = f"The sheet {quoted(grid.sheet or '')} was passed over. {failure.detail}"
            likeliest[0].table.log.warn(Warn.sheet_unreadable, message)
    if options.join_sheets:
        return _joined(likeliest, extractors + _quietly(grids, named, filename, options))
    if others := [quoted(e.table.grid.sheet or "") for e in extractors if e is not likeliest[0]]:
        likeliest[0].table.log.note(f"Give sheet to read another table: {listed(others)}.")
    return likeliest


def _quietly(
    grids: list[Grid], opened: list[Grid], filename: str, options: ImportOptions
) -> list[Extractor]:
    """The tables of the sheets that were not asked for by name."""
    found = []
    for grid in grids:
        if not any(grid is one for one in opened):
            with suppress(InputError):
                found.append(Extractor(find_table(grid, options, Log()), filename, [], options))
    return found


def _joined(likeliest: list[Extractor], every: list[Extractor]) -> list[Extractor]:
    """The sheet with the most series leads. Only one that has some of the same can rival it."""
    counted = [(one, _quantities(one)) for one in likeliest]
    first, own = max(counted, key=lambda pair: len(pair[1]))
    rivals = [one for one, its in counted if one is not first and (its & own or not own)]
    first.others = [one for one in every if not any(one is it for it in (first, *rivals))]
    return [first, *rivals]


def _quantities(extractor: Extractor) -> set[str]:
    return {one.quantity.name for one in _first_candidates(extractor) if one.quantity}


def _first_candidates(extractor: Extractor) -> list[Candidate]:
    try:
        area = extractor.areas[0]
    except InputError:
        return []
    return extractor.candidates(area, area.rows)


def _named(grids: list[Grid], wanted: str) -> list[Grid]:
    found = [grid for grid in grids if fold(grid.sheet or "") == fold(wanted)] or [
        grid for number, grid in enumerate(grids, 1) if str(number) == wanted
    ]
    if not found:
        names = [grid.sheet or "" for grid in grids]
        raise InputError(
            "unknown_sheet",
            f"There is no sheet {quoted(wanted)}; {suggest(wanted, names)}",
            ("sheet",),
            [Choice("sheet", name, name) for name in names],
        )
    return [grid for grid in found if grid.sheet == wanted] or found[:1]


def _likeliest(extractors: list[Extractor]) -> list[Extractor]:
    """The sheets with the area, and of those, the ones with the columns asked for or known."""
    if len(extractors) == 1:
        return extractors
    extractors = list(filter(_has_area, extractors)) or extractors
    return list(filter(_has_columns, extractors)) or extractors


def _has_area(extractor: Extractor) -> bool:
    try:
        return bool(extractor.options.area and choose_area(extractor.areas, extractor.options.area))
    except InputError:
        return False


def _has_columns(extractor: Extractor) -> bool:
    candidates = _first_candidates(extractor)
    if wanted := [name for name in extractor.options.column if name != "*"]:
        return all(any(one.answers_to(name) for one in candidates) for name in wanted)
    return any(one.quantity for one in candidates)


def _which_sheet(extractors: list[Extractor]) -> InputError:
    names = [extractor.table.grid.sheet or "" for extractor in extractors]
    return InputError(
        "ambiguous_sheet",
        f"The sheets {listed(map(quoted, names))} each hold a table. Give sheet.",
        ("sheet",),
        [Choice("sheet", name, name) for name in names],
    )
