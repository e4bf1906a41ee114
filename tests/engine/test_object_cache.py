"""The cache of compiled code, with a few bytes in place of the code."""

import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from filelock import FileLock

from hivfit.engine import compiling, jit, object_cache

CODE = b"machine code" * 10
RACER = """
import sys
from pathlib import Path
from hivfit.engine.object_cache import fetch

def build():
    print("built")
    return b"code"

print(fetch(Path(sys.argv[1]), build, lambda: print("missed", flush=True)).decode())
"""


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setenv("HIVFIT_CACHE_DIR", str(tmp_path / "not" / "yet"))
    return object_cache.kernels_path()


def events_of_fetch(path):
    events = []

    def build():
        events.append("built")
        return CODE

    with compiling.on_compiling(lambda: events.append("told")):
        assert object_cache.fetch(path, build, compiling.announce) == CODE
    return events


def test_only_the_first_fetch_builds_and_says_so(path):
    assert not compiling.kernels_are_cached()
    assert events_of_fetch(path) == ["told", "built"]
    assert compiling.kernels_are_cached()
    assert events_of_fetch(path) == []


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:10],
        lambda content: content[:-1],
        lambda content: content + b"\0",
        lambda content: content[:50] + b"?" + content[51:],
        lambda content: bytes(len(content)),
    ],
    ids=["empty", "cut early", "cut late", "extended", "one byte", "zeros"],
)
def test_a_damaged_file_is_built_again(path, damage):
    events_of_fetch(path)
    path.write_bytes(damage(path.read_bytes()))
    assert not compiling.kernels_are_cached()
    assert events_of_fetch(path) == ["told", "built"]
    assert events_of_fetch(path) == []


def test_a_file_made_under_another_name_is_refused(path):
    other = path.with_name("other.bin")
    events_of_fetch(other)
    other.rename(path)
    assert not compiling.kernels_are_cached()


def test_with_a_file_in_place_of_the_folder_the_code_is_still_built(tmp_path):
    (tmp_path / "file").touch()
    assert events_of_fetch(tmp_path / "file" / "cache" / "code.bin") == ["told", "built"]


def test_a_write_that_fails_leaves_no_draft(path):
    path.mkdir(parents=True)
    assert events_of_fetch(path) == ["told", "built"]
    assert not list(path.parent.glob("*.tmp"))


def test_a_user_without_a_home_has_no_cache(monkeypatch):
    def home():
        raise RuntimeError("Could not determine home directory.")

    monkeypatch.delenv("HIVFIT_CACHE_DIR", raising=False)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(Path, "home", home)
    assert events_of_fetch(object_cache.kernels_path()) == ["told", "built"]
    assert not compiling.kernels_are_cached()


def test_a_build_that_fails_holds_up_no_other(path):
    with pytest.raises(ZeroDivisionError):
        object_cache.fetch(path, lambda: 1 / 0, compiling.announce)
    with FileLock(path.with_suffix(".lock"), timeout=0):
        assert not path.exists()
    assert events_of_fetch(path) == ["told", "built"]


def test_a_lock_that_is_never_released_is_given_up(path, monkeypatch):
    monkeypatch.setattr(object_cache, "_LONGEST_WAIT", 0.0)
    path.parent.mkdir(parents=True)
    with FileLock(path.with_suffix(".lock")):
        assert events_of_fetch(path) == ["told", "built"]
    assert compiling.kernels_are_cached()


def test_of_threads_that_all_miss_one_builds(path):
    all_missed, builds = threading.Barrier(4, timeout=60), []

    def build():
        builds.append(CODE)
        return CODE

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: object_cache.fetch(path, build, all_missed.wait), range(4)))
    assert (found, builds) == ([CODE] * 4, [CODE])


def test_of_processes_that_all_miss_one_builds(path):
    path.parent.mkdir(parents=True)
    command = [sys.executable, "-c", RACER, str(path)]
    with ExitStack() as stack:
        with FileLock(path.with_suffix(".lock")):
            racers = [
                stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
                for _ in range(2)
            ]
            assert [racer.stdout.readline() for racer in racers] == ["missed\n"] * 2
        assert sorted(racer.stdout.read() for racer in racers) == ["built\ncode\n", "code\n"]


def test_each_listener_is_told_once_and_only_while_it_listens():
    told = []
    with compiling.on_compiling(lambda: told.append("gone")):
        pass
    with compiling.on_compiling(lambda: told.append("outer")):
        with compiling.on_compiling(lambda: told.append("inner")), ThreadPoolExecutor(1) as pool:
            pool.submit(compiling.announce).result()
        compiling.announce()
    assert told == ["outer", "inner"]


def test_the_folder_follows_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("HIVFIT_CACHE_DIR", str(tmp_path / "own"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert object_cache.kernels_path().parent == tmp_path / "own"
    monkeypatch.setenv("HIVFIT_CACHE_DIR", "")
    assert object_cache.kernels_path().parent == tmp_path / "hivfit"
    monkeypatch.delenv("XDG_CACHE_HOME")
    assert object_cache.kernels_path().parent == Path.home() / ".cache" / "hivfit"


@pytest.mark.parametrize("field", jit.Host._fields)
def test_another_machine_has_another_file(path, monkeypatch, field):
    other = jit.host()._replace(**{field: "other"})
    monkeypatch.setattr(jit, "host", lambda: other)
    assert object_cache.kernels_path() != path


@pytest.mark.parametrize("tool", ["python", "numba", "llvmlite", "numpy"])
def test_another_version_of_a_tool_has_another_file(path, monkeypatch, tool):
    installed = object_cache.version
    monkeypatch.setattr(sys, "version", "0" if tool == "python" else sys.version)
    monkeypatch.setattr(
        object_cache, "version", lambda name: "0" if name == tool else installed(name)
    )
    assert object_cache.kernels_path() != path


@pytest.mark.parametrize(
    "source", ["kernels/lu.py", "kernels/compiler.py", "outcomes.py", "jit.py", "__init__.py"]
)
def test_an_edited_source_has_another_file(path, tmp_path, monkeypatch, source):
    copy = shutil.copytree(Path(object_cache.__file__).parent, tmp_path / "engine")
    monkeypatch.setattr(object_cache, "_ENGINE", copy)
    assert object_cache.kernels_path() == path
    with (copy / source).open("a") as file:
        file.write("\n")
    assert object_cache.kernels_path() != path
