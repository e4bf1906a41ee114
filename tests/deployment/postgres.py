"""What the PostgreSQL image does with its variables, done with this machine's programs."""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from tests.support.processes import started


def _programs() -> Path:
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return Path(found).resolve().parent


@contextmanager
def postgres_server(variables: Mapping[str, str], port: int) -> Iterator[None]:
    programs = _programs()
    # PostgreSQL refuses to run as root.
    account = {"user": "postgres"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as name:
        data, password = Path(name, "data"), Path(name, "password")
        password.write_text(variables["POSTGRES_PASSWORD"])
        if account:
            shutil.chown(name, **account)
            shutil.chown(password, **account)
        options = {"cwd": name, "check": True, "stdout": subprocess.DEVNULL, **account}
        login = ["-U", variables["POSTGRES_USER"], "--pwfile", password, "-A", "scram-sha-256"]
        subprocess.run([programs / "initdb", "-D", data, "-E", "UTF8", "-N", *login], **options)
        subprocess.run(
            [programs / "postgres", "--single", "-D", data, "postgres"],
            input=f"CREATE DATABASE {variables['POSTGRES_DB']}\n".encode(),
            **options,
        )
        address = ["-h", "127.0.0.1", "-p", str(port), "-k", ""]
        with started([programs / "postgres", "-D", data, *address], **account) as server:
            try:
                yield
            finally:
                server.send_signal(signal.SIGINT)
                server.wait(60)
