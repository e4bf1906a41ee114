"""The one way into the kernels from Python. With a warm cache it never imports Numba."""

import ctypes
from functools import cache

from hivfit.engine import compiling, jit, object_cache

SYMBOL = "hivfit_enter"
PYTHON_API = frozenset(
    {"PyTuple_GetItem", "PyObject_GetAttr", "PyObject_IsTrue", "Py_DecRef", "PyErr_Occurred"}
    | {"PyLong_AsLongLong", "PyFloat_AsDouble", "PyObject_GetBuffer", "PyBuffer_Release"}
    | {"PyEval_SaveThread", "PyEval_RestoreThread"}
)
"""The functions of Python's stable ABI that the code written by `boundary` calls."""

BAD_ARGUMENT, RAISED = -1, -2
_PROTOTYPE = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.py_object, ctypes.py_object)


class Entry:
    """An object file from `compiler.compile_kernel`, loaded. Other threads run during a call."""

    def __init__(self, object_file: bytes) -> None:
        jit.link(ctypes.pythonapi, PYTHON_API)
        self._code = jit.MachineCode(object_file=object_file)
        self._function = _PROTOTYPE(self._code.address(SYMBOL))

    def __call__(self, *arguments: object) -> bool:
        result: int = self._function(arguments, "address")
        if result == BAD_ARGUMENT:
            raise TypeError("an array has the wrong number of axes or size of item")
        if result == RAISED:
            raise RuntimeError("a kernel raised an exception")
        return bool(result)


@cache
def load() -> Entry:
    """`methods.run`, from the cache or else compiled now."""
    return Entry(object_cache.fetch(object_cache.kernels_path(), _compile, compiling.announce))


@cache
def _compile() -> bytes:
    """Remembered for the threads that were waiting, in case it cannot be written to disk."""
    from hivfit.engine.kernels.compiler import compile_kernel
    from hivfit.engine.kernels.methods import run

    return compile_kernel(run)
