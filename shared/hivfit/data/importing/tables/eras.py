"""Years of the Buddhist, Minguo and Japanese eras, rewritten as those of the common one."""

import re
from dataclasses import replace

from hivfit.data.importing.cells import times
from hivfit.data.importing.cells.grid import Cell, Grid, Row, as_text, quoted
from hivfit.data.importing.cells.vocabulary import mentions_time
from hivfit.data.importing.reading import Log
from hivfit.warning_codes import Warn

_YEAR_ZERO = {"昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911, "民国": 1911}
_NAMED = re.compile(rf"({'|'.join(_YEAR_ZERO)}) ?(\d{{1,3}}|元)(?=年|$)")
_BUDDHIST = re.compile(r"(?<![\d.,])(?:25\d\d|26[0-4]\d)(?![\d.,])")
_BUDDHIST_YEAR_ZERO = -543
_THAI = re.compile("[\u0e01-\u0e5b]")
_SEARCHED = 30


def in_common_era(grid: Grid, log: Log) -> Grid:
    top = grid.rows[:_SEARCHED]
    changes: dict[tuple[int, int], Cell] = {}
    if any(_NAMED.search(row.sentence()) for row in top):
        for n, row in enumerate(grid.rows):
            for column in row.filled():
                if _NAMED.match(text := row.text(column)):
                    changes[n, column] = _NAMED.sub(_from_named, text)
    in_thai = any(_THAI.search(row.sentence()) for row in top)
    for n, row in enumerate(top):
        places = [[(n, column) for column in row.filled()[1:]]] if in_thai else []
        if len(row.filled()) > 1 and n + 1 < len(top):
            places += [
                [(below, column) for below in range(n + 1, len(grid.rows))]
                for column in row.filled()[:200]
                if _BUDDHIST.search(top[n + 1].text(column)) and mentions_time(row.text(column))
            ]
        if found := next(filter(None, (_from_buddhist(grid, some) for some in places)), None):
            changes |= found
            break
    if not changes:
        return grid
    rows = [Row(row.line, list(row.cells)) for row in grid.rows]
    for (n, column), cell in changes.items():
        rows[n].cells[column] = cell
    (n, column), cell = next(iter(changes.items()))
    log.warn(
        Warn.calendar_converted,
        f"The years are of another era, and were converted: {quoted(grid.rows[n].at(column))} "
        f"is {quoted(cell)}.",
    )
    return replace(grid, rows=rows)


def _from_named(found: re.Match[str]) -> str:
    return str(_YEAR_ZERO[found[1]] + (1 if found[2] == "元" else int(found[2])))


def _from_buddhist(grid: Grid, places: list[tuple[int, int]]) -> dict[tuple[int, int], Cell]:
    """Of a row or a column, if all its times are such years, and a row's follow one another."""
    cells = {(n, column): grid.rows[n].at(column) for n, column in places}
    found: dict[tuple[int, int], Cell] = {
        place: _BUDDHIST.sub(lambda year: str(int(year[0]) + _BUDDHIST_YEAR_ZERO), as_text(cell))
        for place, cell in cells.items()
        if _BUDDHIST.search(as_text(cell))
    }
    if any(times.is_time(cell) for place, cell in cells.items() if place not in found):
        return {}
    across = len({column for _, column in places}) > 1 or len(places) == 1
    return found if not across or times.are_successive(list(found.values())) else {}
