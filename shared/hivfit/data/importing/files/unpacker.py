"""The program that opens a workbook: bytes in, one line of JSON for each sheet and row out.

Calamine sets memory aside for the whole rectangle around a sheet's cells, and aborts when it
cannot. So it runs in a process of its own, with a ceiling on its memory.
"""

import io
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum

TOO_MANY_CELLS, LOCKED, DAMAGED = 3, 4, 5


def _plain(cell: Any) -> str | float:
    if type(cell) is int:
        return float(cell)
    return str(cell).removesuffix(" 00:00:00")


def _rows(sheet: CalamineSheet) -> Iterator[tuple[int, list[str | float]]]:
    top, left = sheet.start or (0, 0)
    rows = [
        [cell if type(cell) is float else _plain(cell) for cell in row] for row in sheet.to_python()
    ]
    for (first, start), (last, end) in sheet.merged_cell_ranges or []:
        # A label merged downwards holds for each of its rows. A figure is not repeated.
        if start == end and 0 <= first - top < len(rows) and 0 <= start - left < sheet.width:
            label = rows[first - top][start - left]
            is_year = isinstance(label, float) and 1800 <= label < 2200 and start == left
            if is_year or (isinstance(label, str) and any(map(str.isalpha, label))):
                for row in rows[first - top : last - top + 1]:
                    row[start - left] = label
    return ((top + n, row) for n, row in enumerate(rows, 1) if row.count("") < len(row))


def main(cells: int, memory: int) -> int:
    content = sys.stdin.buffer.read()
    # Where the system has no such ceiling, the count of cells below is the only check.
    with suppress(ImportError, OSError, OverflowError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = workbook.get_sheet_by_name(about.name)
            cells -= sheet.height * sheet.width
            if cells < 0:
                return TOO_MANY_CELLS
            print(json.dumps(about.name))
            for row in _rows(sheet):
                print(json.dumps(row))
    except MemoryError:
        return TOO_MANY_CELLS
    except PasswordError:
        return LOCKED
    except BaseException:  # A panic in Rust is not an Exception.
        return DAMAGED
    return 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
