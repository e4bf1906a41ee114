"""The table of a file: for a workbook, the sheet that is meant and those joined to it."""

from collections import Counter
from typing import TypeVar

from hivfit.data.importing.cells.grid import Grid, fold, listed, quoted
from hivfit.data.importing.extraction.extractor import Extractor
from hivfit.data.importing.extraction.sheet import Sheet
from hivfit.data.importing.files.delimited import read_text
from hivfit.data.importing.files.workbook import is_workbook, read_workbook
from hivfit.data.importing.options import FileLimits, ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.selection.areas import choose_area
from hivfit.data.importing.selection.quantities import Candidate
from hivfit.data.importing.selection.treatment import is_on_treatment
from hivfit.data.importing.tables.finder import find_table
from hivfit.data.importing.tables.repairs import NO_LINE
from hivfit.errors import Choice, InputError, suggest
from hivfit.warning_codes import Warn

T = TypeVar("T")


def open_file(
    content: bytes, filename: str, options: ImportOptions, limits: FileLimits
) -> Extractor:
    if len(content) > limits.max_upload_bytes:
        raise limits.exceeded("max_upload_bytes", "The file's size in bytes")
    if is_workbook(content):
        return _open_workbook(read_workbook(content, limits), filename, options)
    log = Log()
    grid = read_text(content, options, limits, log)
    if options.sheet:
        log.note("A text file has no sheets, so sheet was not used.")
    return Extractor(Sheet(find_table(grid, options, log), filename, options), [])


def _open_workbook(grids: list[Grid], filename: str, options: ImportOptions) -> Extractor:
    named = _named(grids, options.sheet) if options.sheet else grids
    tables, failures = _tables(named, filename, options)
    if not tables:
        if not failures:
            raise InputError("no_table", "The workbook has no sheet of cells.", ("file",))
        raise max(failures, key=lambda f: (f[1].code != "no_table", len(f[0].rows)))[1]
    # A sheet of loose figures, or a list of names, does not rival one with a header.
    tables = [sheet for sheet in tables if not _is_guessed(sheet, options)] or tables
    first, *rivals = _likeliest(tables)
    others: list[Sheet] = []
    if options.join_sheets:
        rest = _without(grids, named)
        more, faulty = _tables(rest, filename, options)
        failures += [(grid, error) for grid, error in faulty if is_on_treatment([grid.sheet or ""])]
        first, *rivals = _leader([first, *rivals])
        others = _without(tables + more, [first, *rivals])
    elif unread := [quoted(one.table.grid.sheet or "") for one in tables if one is not first]:
        first.table.log.note(f"Give sheet to read another table: {listed(unread)}.")
    if not all(_hold_the_same(first, rival) for rival in rivals):
        raise _which_sheet([first, *rivals])
    for grid, failure in failures:
        is_wanted = options.join_sheets and is_on_treatment([grid.sheet or ""])
        if is_wanted or failure.code not in ("no_table", "no_time_column", "no_header"):
            message = f"The sheet {quoted(grid.sheet or '')} was passed over. {failure.detail}"
            first.table.log.warn(Warn.sheet_unreadable, message)
    return Extractor(first, [grid.sheet or "" for grid in grids], others)


def _tables(
    grids: list[Grid], filename: str, options: ImportOptions
) -> tuple[list[Sheet], list[tuple[Grid, InputError]]]:
    tables, failures = [], []
    for grid in grids:
        log = Log()
        log.note(f"The sheet {quoted(grid.sheet or '')} is read.")
        try:
            tables.append(Sheet(find_table(grid, options, log), filename, options))
        except InputError as error:
            failures.append((grid, error))
    return tables, failures


def _is_guessed(sheet: Sheet, options: ImportOptions) -> bool:
    table = sheet.table
    return (table.header[-1].line == NO_LINE and not options.header) or (
        table.counts_rows and not options.count_rows
    )


def _leader(likeliest: list[Sheet]) -> list[Sheet]:
    """The sheet with the most series leads. Only one that has some of the same can rival it."""
    counted = [(one, _quantities(one)) for one in likeliest]
    first, own = max(counted, key=lambda pair: len(pair[1]))
    return [first, *(one for one, its in counted if one is not first and (its & own or not own))]


def _without(things: list[T], unwanted: list[T]) -> list[T]:
    ids = set(map(id, unwanted))
    return [one for one in things if id(one) not in ids]


def _hold_the_same(first: Sheet, second: Sheet) -> bool:
    """The same rows, perhaps in another order."""
    pairs = (first.table.header, second.table.header), (first.table.rows, second.table.rows)
    return all(
        len(ours) == len(theirs)
        and Counter(tuple(row.cells) for row in ours) == Counter(tuple(row.cells) for row in theirs)
        for ours, theirs in pairs
    )


def _quantities(sheet: Sheet) -> set[str]:
    return {one.quantity.name for one in _first_candidates(sheet) if one.quantity}


def _first_candidates(sheet: Sheet) -> list[Candidate]:
    try:
        area = sheet.areas[0]
    except InputError:
        return []
    return sheet.candidates(area, area.rows)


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


def _likeliest(tables: list[Sheet]) -> list[Sheet]:
    """The sheets with the area, and of those, the ones with the columns asked for or known."""
    if len(tables) == 1:
        return tables
    tables = list(filter(_has_area, tables)) or tables
    return list(filter(_has_columns, tables)) or tables


def _has_area(sheet: Sheet) -> bool:
    try:
        return bool(sheet.options.area and choose_area(sheet.areas, sheet.options.area))
    except InputError:
        return False


def _has_columns(sheet: Sheet) -> bool:
    candidates = _first_candidates(sheet)
    if wanted := [name for name in sheet.options.column if name != "*"]:
        return all(any(one.answers_to(name) for one in candidates) for name in wanted)
    return any(one.quantity for one in candidates)


def _which_sheet(tables: list[Sheet]) -> InputError:
    names = [sheet.table.grid.sheet or "" for sheet in tables]
    return InputError(
        "ambiguous_sheet",
        f"The sheets {listed(map(quoted, names))} each hold a table. Give sheet.",
        ("sheet",),
        [Choice("sheet", name, name) for name in names],
    )
