"""From a kernel to an object file and back into Python, on kernels of a few lines."""

import gc
import math
import subprocess
import sys
import threading
from typing import NamedTuple

import numpy as np
import pytest

from hivfit.engine import WIDTH
from hivfit.engine.kernels import calling, entry
from hivfit.engine.kernels.compiler import compile_kernel
from hivfit.engine.kernels.lanes import Rows, inlined, kernel, splat
from hivfit.engine.kernels.structures import Floats, Integers, Table

STRIDED = np.arange(6.0)[::2]
WARM_START = """
import sys
from hivfit.engine.compiling import kernels_are_cached, on_compiling

assert not {"numba", "llvmlite"} & set(sys.modules)
assert kernels_are_cached()
with on_compiling(lambda: sys.exit("compiling")):
    from hivfit.engine.accuracy import CAREFUL
    from hivfit.engine.solver import Solver
    from hivfit.models.build import build_system
    from hivfit.models.document import ModelDocument

    system = build_system(ModelDocument(states={"x": 1}, equations={"x": "-x"}))
    print(Solver(system, ["x"], 0.0, [1.0]).solve([], CAREFUL).outputs.item())
assert "numba" not in sys.modules
"""


class Sample(NamedTuple):
    stride: int
    scale: float
    flag: bool
    floats: Floats
    integers: Integers
    table: Table
    out: Rows


@kernel
def total(values: Floats, stride: int) -> float:
    result = 0.0
    for i in range(0, len(values), stride):
        result += values[i]
    return result


@inlined
def corner(table: Table) -> float:
    return table[-1, -2]


def summarise(shift: int, sample: Sample) -> bool:
    sample.out[0] = splat(sample.scale) * total(sample.floats, sample.stride)
    sample.out[1] = corner(sample.table) + total(sample.floats, 1)
    sample.out[2] = math.lgamma(max(sample.integers[-1], shift))
    return sample.flag


@pytest.fixture(scope="module")
def summary():
    return calling.Entry(compile_kernel(summarise))


@pytest.fixture
def sample():
    table = np.arange(6.0).reshape(2, 3)
    return Sample(2, 0.5, True, np.arange(5.0), np.array([9, 3]), table, Rows(3))


@pytest.mark.parametrize("flag", [True, False, np.False_])
def test_every_kind_of_field_reaches_the_kernel(summary, sample, flag):
    assert summary(np.int64(5), sample._replace(flag=flag)) is bool(flag)
    expected = np.repeat([[0.5 * (0 + 2 + 4)], [4 + 10], [math.log(24)]], WIDTH, axis=1)
    assert sample.out.array == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"stride": "2"}, TypeError),
        ({"scale": None}, TypeError),
        ({"floats": [1.0]}, TypeError),
        ({"floats": np.zeros((2, 2))}, TypeError),
        ({"integers": np.zeros(2, np.int32)}, TypeError),
        ({"floats": STRIDED}, ValueError),
        ({"table": np.zeros((2, 3)).T}, ValueError),
        ({"out": np.zeros(12)}, AttributeError),
        ({"stride": 0}, RuntimeError),
    ],
)
def test_a_wrong_argument_is_an_exception(summary, sample, change, error):
    with pytest.raises(error):
        summary(5, sample._replace(**change))
    assert summary(5, sample)


def test_a_missing_argument_is_an_exception(summary):
    with pytest.raises(IndexError):
        summary(5)


def test_a_call_keeps_no_reference(summary, sample):
    held = (sample.floats, sample.table, sample.out, sample.out.address)
    before = list(map(sys.getrefcount, held))
    summary(5, sample)
    with pytest.raises(TypeError):
        summary(5, sample._replace(floats=sample.table))
    assert list(map(sys.getrefcount, held)) == before


def test_other_threads_run_during_a_call():
    def wait(signals: Floats) -> bool:
        """Ends early only if Python answers. The store makes each turn read memory again."""
        for turn in range(10**10):
            signals[int(signals[2])] = turn + 1.0
            if signals[1] > 0.0:
                return True
        return False

    waiting, signals, answered = calling.Entry(compile_kernel(wait)), np.zeros(3), []
    thread = threading.Thread(target=lambda: answered.append(waiting(signals)))
    thread.start()
    while signals[0] == 0.0 and thread.is_alive():
        thread.join(0.001)
    signals[1] = 1.0
    thread.join()
    assert answered == [True]


def test_code_that_would_need_numba_in_the_next_process_is_refused():
    def uses_runtime(x: float) -> bool:
        return math.gamma(x) > 1.0

    def uses_address(index: int) -> bool:
        return STRIDED[index] > 1.0

    with pytest.raises(RuntimeError, match="numba_gamma"):
        compile_kernel(uses_runtime)
    with pytest.raises(RuntimeError, match="global arrays"):
        compile_kernel(uses_address)
    assert gc.isenabled()


def test_a_warm_process_solves_without_numba_and_without_a_word():
    entry.load()
    done = subprocess.run([sys.executable, "-c", WARM_START], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(math.exp(-1), rel=1e-7)
