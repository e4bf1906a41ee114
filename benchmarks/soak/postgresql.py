"""A PostgreSQL server of one's own, on a socket in a private folder. The tests use it too."""

import os
import pwd
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

import psycopg

NO_PROGRAMS = "PostgreSQL's initdb is neither on PATH nor in `pg_config --bindir`"


def find_programs() -> Path | None:
    folders = [Path(found).resolve().parent for found in [shutil.which("initdb")] if found]
    if pg_config := shutil.which("pg_config"):
        folders.append(Path(subprocess.check_output([pg_config, "--bindir"], text=True).strip()))
    for folder in folders:
        if (folder / "initdb").exists() and (folder / "postgres").exists():
            return folder
    return None


def unprivileged(folder: Path) -> dict[str, Any]:
    """Options for a process that owns `folder`. PostgreSQL and PgBouncer refuse to run as root."""
    if os.geteuid() != 0:
        return {"cwd": folder}
    nobody = pwd.getpwnam("nobody")
    os.chown(folder, nobody.pw_uid, nobody.pw_gid)
    return {"cwd": folder, "user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def initialise(programs: Path, folder: Path) -> tuple[list[str], str]:
    """Make a server's files. Returns the command, to be run `unprivileged`, and the URL."""
    data = ["-D", str(folder / "data")]
    choices = ["--username=hivfit", "--auth=trust", "--no-sync", "--no-locale", "-EUTF8"]
    initdb = [str(programs / "initdb"), *data, *choices]
    subprocess.run(initdb, check=True, stdout=subprocess.DEVNULL, **unprivileged(folder))
    listen = ["-h", "", "-k", str(folder), "-p", "5432"]
    # Killing a process loses nothing that it has written, so the disk need not be waited for.
    command = [str(programs / "postgres"), *data, *listen, "-F"]
    return command, f"postgresql://hivfit@/postgres?host={folder}&port=5432"


def answers(url: str) -> bool:
    with suppress(psycopg.OperationalError), psycopg.connect(url):
        return True
    return False
