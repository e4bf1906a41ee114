"""Workbooks: their sheets as grids, within the limits."""

import io
import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterable
from functools import cache

from hivfit.data.importing.cells.grid import Grid, Row, clean
from hivfit.data.importing.files import unpacker
from hivfit.data.importing.options import FileLimits
from hivfit.errors import InputError

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SECONDS = 240
_BASE_BYTES, _BYTES_A_CELL = 100_000_000, 160
_MOST_PARTS = 10_000


def is_workbook(content: bytes) -> bool:
    """By its first bytes, since downloads often have the wrong extension."""
    return content.startswith((_ZIP, _COMPOUND))


def read_workbook(content: bytes, limits: FileLimits) -> list[Grid]:
    unpacked = _unpacked_size(content) if content.startswith(_ZIP) else len(content)
    if unpacked > limits.max_unpacked_bytes:
        raise limits.exceeded("max_unpacked_bytes", f"The workbook, {unpacked:,} bytes unpacked,")
    memory = _BASE_BYTES + unpacked + _BYTES_A_CELL * limits.max_file_cells
    command = [sys.executable, "-P", unpacker.__file__, str(limits.max_file_cells), str(memory)]
    with tempfile.TemporaryFile() as output:
        try:
            ended = subprocess.run(
                command, input=content, stdout=output, stderr=subprocess.PIPE, timeout=_SECONDS
            )
        except subprocess.TimeoutExpired:
            raise _unreadable(f"was still being opened after {_SECONDS} seconds") from None
        if ended.returncode == unpacker.TOO_MANY_CELLS or b"memory allocation" in ended.stderr:
            what = "The number of cells, counting the empty ones up to each sheet's farthest,"
            raise limits.exceeded("max_file_cells", what)
        if ended.returncode == unpacker.LOCKED:
            raise _unreadable("has a password")
        if ended.returncode:
            raise _unreadable("is damaged, or is another kind of document or archive")
        # One long text that many cells share is small in the workbook, and large here.
        if output.tell() > limits.max_unpacked_bytes:
            raise limits.exceeded("max_unpacked_bytes", "The text of the workbook's cells")
        output.seek(0)
        return _grids(output)


def _unpacked_size(content: bytes) -> int:
    if content.count(b"PK\x01\x02") > _MOST_PARTS:
        raise _unreadable(f"has over {_MOST_PARTS:,} parts")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise _unreadable("is damaged or cut short") from None
    if not any(part.filename.endswith((".xml", ".bin")) for part in parts):
        detail = "The file is a zip archive. Unpack it, and send the table that is inside."
        raise InputError("unreadable_file", detail, ("file",))
    return sum(part.file_size for part in parts)


def _grids(lines: Iterable[bytes]) -> list[Grid]:
    grids = []
    cleaned = cache(clean)
    for entry in map(json.loads, lines):
        if isinstance(entry, str):
            grids.append(Grid([], sheet=clean(entry)))
            continue
        row = Row(entry[0], [cleaned(cell) if isinstance(cell, str) else cell for cell in entry[1]])
        if row.cells.count("") < len(row.cells):
            grids[-1].rows.append(row)
    return grids


def _unreadable(cause: str) -> InputError:
    detail = f"The workbook {cause}. Open it and save the sheet again, as xlsx or CSV."
    return InputError("unreadable_file", detail, ("file",))
