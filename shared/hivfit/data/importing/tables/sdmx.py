"""The conventions of statistical offices, rewritten as a plain table.

Eurostat packs its labels into one cell and puts flags after figures. UNICEF and OECD write
`CODE: Label`. Multipliers are powers of ten, and HDX adds a row of `#tags` under the header.
"""

import re
from dataclasses import replace

from hivfit.data.importing.cells.grid import Cell, Grid, Row, fold
from hivfit.data.importing.cells.vocabulary import kind_of, words
from hivfit.data.importing.reading import Log

CODED = re.compile(r"([A-Z0-9_][A-Z0-9_.+-]*): ?(\S.*)")
_PACKED = re.compile(r"([\w,]+)\\time(?:_period)?", re.I)
_FLAGGED = re.compile(r"(:|-?[\d.]+) ([a-z]{1,4}|@[A-Z])")
_POWER = re.compile(r"unit mult(?:iplier)?|power ?code(?: code)?")
_MULTIPLES = {"0": "Units", "2": "Hundreds", "3": "Thousands", "6": "Millions", "9": "Billions"}
_DOUBTFUL = {"b": "a break in the series", "d": "another definition", "u": "low reliability"}
_DOUBTFUL |= {"f": "a forecast"}


def as_plain_table(grid: Grid, log: Log) -> Grid:
    rows = [row for n, row in enumerate(grid.rows[:5]) if not (n and _is_tags(row))] + grid.rows[5:]
    if not rows:
        return grid
    if _PACKED.fullmatch(rows[0].text(0)):
        log.note("The first column's labels were parted, and flags such as 'p' taken off figures.")
        return _unpacked(replace(grid, rows=rows))
    if any(words(rows[0].text(c)).startswith("obs value") for c in rows[0].filled()):
        return _decoded(replace(grid, rows=rows))
    return replace(grid, rows=rows)


def _is_tags(row: Row) -> bool:
    filled = row.filled()
    return len(filled) > 1 and all(re.fullmatch(r"#[a-z][\w +]*", row.text(c)) for c in filled)


def _unpacked(grid: Grid) -> Grid:
    head, *body = grid.rows
    names: list[Cell] = [*head.text(0).partition("\\")[0].split(",")]
    rows, flags = [Row(head.line, names + head.cells[1:])], {}
    for row in body:
        cells: list[Cell] = [*row.text(0).split(",")]
        for cell in row.cells[1:]:
            found = _FLAGGED.fullmatch(cell) if isinstance(cell, str) else None
            if found and found[1] != ":" and (doubt := _doubt(found[2])):
                flags[row.line, len(cells)] = doubt
            cells.append(found[1] if found else cell)
        rows.append(Row(row.line, cells))
    return replace(grid, rows=rows, flags=flags)


def _doubt(letters: str) -> str:
    known = re.fullmatch("[a-z]{1,4}", letters)
    return " and ".join(_DOUBTFUL[one] for one in letters if known and one in _DOUBTFUL)


def _decoded(grid: Grid) -> Grid:
    head, *body = grid.rows
    written = [head.text(column) for column in range(len(head.cells))]
    coded = {c: found for c, text in enumerate(written) if (found := CODED.fullmatch(text))}
    codes = [words(coded[c][1] if c in coded else text) for c, text in enumerate(written)]
    headings: list[Cell] = [
        coded[c][2] if c in coded and _is_clearer(coded[c][2], codes[c]) else text.partition(":")[0]
        for c, text in enumerate(written)
    ]
    value = next(c for c, text in enumerate(written) if words(text).startswith("obs value"))
    labelled = [c for c in coded if kind_of(codes[c]) != "area"]
    powers = [c for c, code in enumerate(codes) if _POWER.fullmatch(code)]
    flagged = [c for c, code in enumerate(codes) if code == "obs flag"]
    rows, flags = [Row(head.line, headings)], {}
    for row in body:
        cells = list(row.cells)
        for column in labelled:
            if found := CODED.fullmatch(row.text(column)):
                cells[column] = found[2]
        for column in powers:
            if re.fullmatch(r"-?\d\d?", power := row.text(column).partition(":")[0]):
                cells[column] = _MULTIPLES.get(power, f"times 1e{power}")
        if doubt := "".join(_doubt(fold(row.text(column))) for column in flagged):
            flags[row.line, value] = doubt
        rows.append(Row(row.line, cells))
    return replace(grid, rows=rows, flags=flags)


def _is_clearer(label: str, code: str) -> bool:
    """Unless only the code is a heading that is known."""
    return not code.startswith("obs value") and kind_of(code) in (None, kind_of(label))
