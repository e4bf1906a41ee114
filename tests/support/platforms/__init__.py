"""Other systems, as far as a `sitecustomize` on this one can stand in for them."""

import os
import subprocess
from pathlib import Path

from tests.support.processes import PATIENCE


def simulating(system: str) -> dict[str, str]:
    """The variables with which a Python process, and all that it starts, act as on `system`."""
    folders = [str(Path(__file__).parent / system), os.environ.get("PYTHONPATH")]
    variables = {"PYTHONPATH": os.pathsep.join(filter(None, folders))}
    if system == "windows":
        variables["PYTHONWARNDEFAULTENCODING"] = "1"
    return variables


def run_on_windows(command: list[str], folder: Path) -> subprocess.CompletedProcess[str]:
    """On the real one if this is it. What it prints is read in the code page of a pipe there."""
    variables = {"PYTHONIOENCODING": "cp1252"} if os.name == "nt" else simulating("windows")
    return subprocess.run(
        command,
        cwd=folder,
        env={**os.environ, "COLUMNS": "80", **variables},
        capture_output=True,
        encoding="cp1252",
        timeout=PATIENCE,
    )
