"""Files that a command writes."""

import json
import os
import re
import tempfile
from pathlib import Path

from hivfit_cli.client import Json
from hivfit_cli.exits import UsageError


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
            tempfile.TemporaryFile(dir=file.parent).close()
    except OSError as error:
        raise UsageError(f"--report: cannot write {file}: {error.strerror}.") from None


def check_folder(folder: Path) -> None:
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise UsageError(f"--output: cannot write in {folder}: {error.strerror}.") from None


def file_stems(names: list[str]) -> list[str]:
    """Names that stay inside a folder, and differ even where case does not count."""
    stems: list[str] = []
    for name in names:
        stem = base = re.sub(r"[^\w-]+", "_", name)[:60].lstrip("-") or "_"
        count = 1
        while stem.casefold() in map(str.casefold, stems):
            count += 1
            stem = f"{base}-{count}"
        stems.append(stem)
    return stems


def job_bytes(job: Json) -> bytes:
    return (json.dumps(job, indent=2) + "\n").encode()


def rescue(job: Json) -> Path | None:
    """Write the job to a new file, here or else in the system's temporary folder."""
    for folder in (os.curdir, None):
        try:
            handle, name = tempfile.mkstemp(".json", "hivfit-job-", folder)
            with os.fdopen(handle, "wb") as file:
                file.write(job_bytes(job))
        except OSError:
            continue
        return Path(name)
    return None
