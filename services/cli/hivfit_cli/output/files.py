"""Files that a command writes."""

import json
import os
import re
import secrets
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from hivfit_cli.client import Json
from hivfit_cli.exits import UsageError

_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)[0-9¹²³]", re.IGNORECASE)


def _new_file(folder: Path, content: bytes) -> Path:
    """Not by `tempfile`, which on Windows tries for hours in a folder that it may not write to."""
    path = folder.absolute() / f"hivfit-job-{secrets.token_hex(4)}.json"
    path.touch(0o600, exist_ok=False)
    try:
        path.write_bytes(content)
    except OSError:
        path.unlink()
        raise
    return path


def check_report(file: Path, folder_to_be: Path | None = None) -> None:
    """`folder_to_be` will have been made by the time the report is written."""
    try:
        if file.is_dir():
            raise UsageError(f"--report: {file} is a folder. Name a file, such as report.html.")
        if file.suffix.lower() in {".csv", ".tsv", ".xlsx", ".xls", ".json", ".yaml", ".yml"}:
            raise UsageError(f"--report writes HTML, so it will not write to {file}.")
        if file.exists():
            file.open("ab").close()
        elif folder_to_be is None or file.parent.resolve() != folder_to_be.resolve():
            _new_file(file.parent, b"").unlink()
    except OSError as error:
        raise UsageError(f"--report: cannot write {file}: {error.strerror}.") from None


def check_folder(folder: Path) -> None:
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        _new_file(nearest, b"").unlink()
    except OSError as error:
        raise UsageError(f"--output: cannot write in {folder}: {error.strerror}.") from None


def file_stems(names: list[str]) -> list[str]:
    """Names that stay inside a folder, and differ even where case does not count."""
    stems: list[str] = []
    for name in names:
        stem = base = re.sub(r"[^\w-]+", "_", name)[:60].lstrip("-") or "_"
        count = 1
        while stem.casefold() in map(str.casefold, stems) or _is_device(stem):
            count += 1
            stem = f"{base}-{count}"
        stems.append(stem)
    return stems


def _is_device(stem: str) -> bool:
    return sys.platform == "win32" and _WINDOWS_DEVICE.fullmatch(stem) is not None


def job_bytes(job: Json) -> bytes:
    return (json.dumps(job, indent=2) + "\n").encode()


def rescue(job: Json) -> Path | None:
    """Write the job to a new file, here or else in the system's temporary folder."""
    for folder in (os.getcwd, tempfile.gettempdir):
        with suppress(OSError):
            return _new_file(Path(folder()), job_bytes(job))
    return None
