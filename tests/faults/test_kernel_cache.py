"""A real solve, in a new process, with a cache that cannot serve it."""

import math
import os
import subprocess
import sys

import pytest

from hivfit.engine import object_cache
from hivfit.engine.kernels import entry
from tests.support.processes import PATIENCE

SOLVE = """
from hivfit.engine.accuracy import CAREFUL
from hivfit.engine.compiling import on_compiling
from hivfit.engine.solver import Solver
from hivfit.models.build import build_system
from hivfit.models.document import ModelDocument

with on_compiling(lambda: print("compiling")):
    system = build_system(ModelDocument(states={"x": 1}, equations={"x": "-x"}))
    print(Solver(system, ["x"], 0.0, [1.0]).solve([], CAREFUL).outputs.item())
"""
NO_ROOM = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"


@pytest.fixture
def shortcut():
    """Code that spares a process the compiler's ten seconds: it takes this one's result."""
    entry.load()
    return f"""
from pathlib import Path
from hivfit.engine import object_cache
from hivfit.engine.kernels import entry
entry._compile = lambda: object_cache.read(Path({str(object_cache.kernels_path())!r}))
"""


def solve_compiles(cache, before=""):
    *said, answer = subprocess.check_output(
        [sys.executable, "-c", before + SOLVE],
        env={**os.environ, "HIVFIT_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"},
        text=True,
        timeout=PATIENCE,
    ).split()
    assert float(answer) == pytest.approx(math.exp(-1))
    return said == ["compiling"]


def test_with_a_folder_that_cannot_be_written_no_code_is_taken_from_elsewhere(tmp_path):
    entry.load()
    (tmp_path / "file").touch()
    assert solve_compiles(tmp_path / "file" / "cache")


def test_an_empty_file_in_a_full_folder_stops_nothing_and_leaves_no_draft(tmp_path, shortcut):
    file = tmp_path / object_cache.kernels_path().name
    file.touch()
    assert solve_compiles(tmp_path, shortcut + NO_ROOM)
    assert {
        one.name: one.stat().st_size for one in tmp_path.iterdir() if one.suffix != ".lock"
    } == {file.name: 0}


def test_a_damaged_file_is_replaced(tmp_path, shortcut):
    sound = object_cache.kernels_path()
    content = sound.read_bytes()
    (tmp_path / sound.name).write_bytes(content[:100] + bytes(len(content) - 100))
    assert solve_compiles(tmp_path, shortcut)
    assert not solve_compiles(tmp_path)
