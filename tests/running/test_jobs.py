"""Jobs without a service, on toy analyses whose answers are sums of squares."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import closing
from functools import partial
from pathlib import Path

import psutil
import pytest

from hivfit import AnalysisError
from hivfit.limits import Limits
from hivfit.running import pool as pool_module
from hivfit.running.helper import Helper
from hivfit.running.jobs import Runner
from hivfit.running.lookup import MemoryLookup
from hivfit.running.pool import Pool, Stopped, Task
from tests.support import errands
from tests.support.processes import PATIENCE, ROOT, eventually, is_alive, started
from tests.support.toys import TOYS, bundle, squares, sum_of_squares


@pytest.fixture
def eager(monkeypatch):
    """Pools call for help at once."""
    monkeypatch.setattr(pool_module, "_ALONE_SECONDS", 0.01)


def run(kind, plan, **options):
    memory, progress = MemoryLookup(Limits()), []
    with Pool(1) as pool:
        runner = Runner(TOYS, memory, pool, lambda *state: progress.append(state), **options)
        return runner.run(kind, plan), list(memory.jobs), progress


def results(pool, *calls):
    tasks = [Task(call) for call in calls]
    pool.add(tasks)
    return [pool.result(task) for task in tasks]


def test_a_tree_ends_in_its_own_order_and_its_progress_adds_up():
    plan = bundle(bundle(squares(4), squares(3, most=3)), squares(5, most=2))
    ended, ids, progress = run("bundle", plan)
    assert ended.result.total == sum(map(sum_of_squares, (4, 3, 5)))
    assert ids == ["squares-1", "squares-2", "bundle-3", "squares-4", "bundle-5"]
    assert progress == [(done, 14) for done in (0, 1, 2, 3, 4, 7, 8, 9, 11, 13, 14)]


def test_a_failed_subjob_is_its_parents_to_judge_and_runs_no_further_chunk(monkeypatch):
    ran, original = [], type(TOYS["squares"]).run

    def noted(self, plan, chunk):
        ran.append((plan.request.count, chunk.start))
        return original(self, plan, chunk)

    monkeypatch.setattr(type(TOYS["squares"]), "run", noted)
    ended, _, progress = run("bundle", bundle(squares(9, trouble="refuse"), squares(2)))
    assert (ended.result.total, ended.result.errors) == (1, ["refused", None])
    assert ran == [(9, 0), (2, 0), (2, 1)]
    assert progress[-1] == (12, 12)


def test_a_fault_is_raised_unless_it_is_to_be_absorbed(caplog):
    with pytest.raises(KeyError):
        run("squares", squares(2, trouble="fault"))
    ended, _, _ = run("squares", squares(2, trouble="fault"), absorbs=Exception)
    assert ended.error.code == "internal_error"
    assert "a secret" not in ended.error.detail
    assert "a secret" in caplog.text


def test_a_short_job_starts_no_process(monkeypatch):
    monkeypatch.setattr(pool_module, "_ALONE_SECONDS", PATIENCE)
    with Pool(4) as pool:
        assert results(pool, *[os.getpid] * 20) == [os.getpid()] * 20
        assert not pool._helpers


def test_a_long_job_is_shared_and_its_helper_ends_with_it(eager, tmp_path):
    flag = tmp_path / "flag"
    with Pool(2) as pool:
        waits, refuses, signs = tasks = [
            Task(partial(errands.wait_for, flag)),
            Task(errands.refuse),
            Task(partial(errands.sign, flag)),
        ]
        pool.add(tasks)
        assert pool.result(waits) == os.getpid()
        helper = psutil.Process(pool.result(signs))
        assert helper.pid != os.getpid()
        assert helper.environ()["OPENBLAS_NUM_THREADS"] == "1"
        with pytest.raises(AnalysisError, match=f"refused by {helper.pid}"):
            pool.result(refuses)
    assert not is_alive(helper)


def test_the_task_of_a_helper_that_dies_is_done_here(eager, tmp_path):
    flag, here = tmp_path / "flag", os.getpid()
    with Pool(2) as pool:
        calls = partial(errands.wait_for, flag), partial(errands.die_unless, here, flag)
        assert results(pool, *calls) == [here, here]
    assert int(flag.read_text()) != here


def test_where_no_process_can_start_all_is_done_here(eager, monkeypatch):
    tried = threading.Event()

    def refused():
        tried.set()
        raise OSError("too many processes")

    monkeypatch.setattr(pool_module, "Helper", refused)
    with Pool(2) as pool:
        assert results(pool, partial(tried.wait, PATIENCE), os.getpid) == [True, os.getpid()]


def test_a_helper_reads_no_file_of_the_current_folder_and_keeps_prints_apart(tmp_path, monkeypatch):
    (tmp_path / "pickle.py").write_text("raise SystemExit('the wrong module')")
    monkeypatch.chdir(tmp_path)
    with closing(Helper()) as helper:
        assert helper.run(partial(print, "noise", flush=True)) == (None, None)
        assert helper.run(partial(pow, 2, 5)) == (32, None)
        assert os.getsid(helper.run(os.getpid)[0]) != os.getsid(0)


def test_a_fault_ends_a_helper_in_silence(capfd):
    with closing(Helper()) as helper, pytest.raises(EOFError):
        helper.run(partial(int, "one"))
    assert capfd.readouterr() == ("", "")


def test_a_closed_pool_runs_nothing_more():
    with Pool(1) as pool:
        pool.add([task := Task(pytest.fail)])
    with pytest.raises(Stopped):
        pool.result(task)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_script_needs_no_main_guard_and_leaves_no_process(tmp_path, stop):
    flag, script = tmp_path / "flag", tmp_path / "script.py"
    script.write_text(
        "from functools import partial\n"
        "from pathlib import Path\n"
        "from hivfit.running.pool import Pool, Task\n"
        "from tests.support import errands\n"
        "print('the script runs', flush=True)\n"
        f"flag = Path({str(flag)!r})\n"
        "tasks = [Task(errands.hang), Task(partial(errands.hang, flag))]\n"
        "with Pool(2) as pool:\n"
        "    pool.add(tasks)\n"
        "    pool.result(tasks[0])\n"
    )
    env = {**os.environ, "PYTHONPATH": str(ROOT)}
    with started([sys.executable, script], env=env, stderr=subprocess.PIPE) as process:
        eventually(Path(flag).exists, "the helper works")
        family = psutil.Process(process.pid).children(recursive=True)
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        out, err = process.communicate(timeout=PATIENCE)
        eventually(lambda: not any(map(is_alive, family)), "all its processes have ended")
    assert out == "the script runs\n"
    assert err.count("KeyboardInterrupt") == (stop == signal.SIGINT)
