"""How Python calls a compiled kernel."""

import ctypes

from hivfit.engine import jit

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
