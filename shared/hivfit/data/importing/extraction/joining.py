"""Known series that a workbook keeps on other sheets."""

from hivfit.data.importing.cells import figures
from hivfit.data.importing.cells.grid import quoted
from hivfit.data.importing.extraction.sheet import Sheet
from hivfit.data.importing.reading import Log
from hivfit.data.importing.selection import quantities
from hivfit.data.importing.selection.areas import Area
from hivfit.data.importing.series.assembly import Draft
from hivfit.errors import InputError
from hivfit.warning_codes import Warn


def joined_series(
    main: Sheet, others: list[Sheet], area: Area, own: list[quantities.Candidate], log: Log
) -> dict[int, tuple[Sheet, Draft]]:
    """By the id of its source, each known quantity that only another sheet has."""
    held = {one.quantity.name: one for one in own if one.quantity}
    found: dict[str, tuple[Sheet, Draft]] = {}
    for other in others:
        sheet = quoted(other.table.grid.sheet or "")
        try:
            drafts = _offered(other, area, set(held), log)
            for name in sorted(drafts.keys() & held.keys()):
                _check_agreement(name, drafts.pop(name), main.draft(held[name], area, Log()))
        except InputError as error:
            log.warn(Warn.sheet_unreadable, f"The sheet {sheet} was passed over. {error.detail}")
            continue
        for name, draft in drafts.items():
            first, kept = found.setdefault(name, (other, draft))
            if first is other:
                log.note(f"{quoted(draft.source.heading)} is joined from the sheet {sheet}.")
            elif _figures(draft) != _figures(kept):
                message = f"The sheet {sheet} has other figures for {name}, which were not read."
                log.warn(Warn.sheets_disagree, message)
    return {id(draft.source): (sheet, draft) for sheet, draft in found.values()}


def _offered(sheet: Sheet, elsewhere: Area, held: set[str], log: Log) -> dict[str, Draft]:
    """A sheet's series for an area of another, if some are not among those `held` there."""
    if (area := sheet.namesakes.same_as(elsewhere)) is None:
        return {}
    wanted = {one.quantity.name for one in sheet.candidates(area, area.rows) if one.quantity}
    if not wanted - held:
        return {}
    rows = quantities.filtered(sheet.table, area.rows, sheet.options, log)
    drafts = {}
    for one in sheet.without_copies(sheet.candidates(area, rows), log):
        if one.quantity:
            if (name := one.quantity.name) in drafts and name not in held:
                raise InputError("ambiguous_column", f"Several of its columns could be {name}.")
            drafts[name] = sheet.draft(one, area, Log() if name in held else log)
    return drafts


def _figures(draft: Draft) -> set[tuple[float, figures.Figure]]:
    return {(point.time, point.figure) for point in draft.points}


def _check_agreement(name: str, theirs: Draft, ours: Draft) -> None:
    own = {point.time: point.figure.value for point in ours.points}
    for point in theirs.points:
        if len({own.get(point.time), point.figure.value} - {None}) > 1:
            detail = f"It has other figures for {name}, so it may be of another place or round."
            raise InputError("ambiguous_sheet", detail)
