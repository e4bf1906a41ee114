"""LLVM IR to machine code in this process. No C compiler is involved."""

import ctypes
import sys
import weakref
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import NamedTuple

import llvmlite.binding as llvm

C_MATHS = frozenset(
    {"exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "pow", "sqrt", "floor", "ceil"}
    | {"sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"}
    | {"erf", "erfc", "lgamma"}
)
"""The functions of the C library that machine code may call."""

# Instructions. Optimising takes time quadratic in their number: about a second at this many.
_LONGEST_OPTIMISED = 30_000


class Host(NamedTuple):
    """What machine code is made for. It may crash anywhere else."""

    triple: str
    cpu: str
    features: str


class MachineCode:
    """Compiled functions, which stay valid for as long as this object lives."""

    def __init__(self, ir: str = "", object_file: bytes | None = None) -> None:
        """LLVM does not check `object_file`: a damaged one ends the process."""
        machine = target_machine(level=int(ir.count("\n") < _LONGEST_OPTIMISED))
        _link_c_maths()
        # A context of its own, since LLVM frees a module's constants only with its context.
        context = llvm.create_context()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(ir, context), machine)
        if object_file is not None:
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
        self._engine.finalize_object()
        weakref.finalize(self, _release, self._engine, context).atexit = False

    def address(self, name: str) -> int:
        """Where the function starts, or 0 if there is none of that name."""
        return int(self._engine.get_function_address(name))


def _release(engine: llvm.ExecutionEngine, context: llvm.ContextRef) -> None:
    """The engine owns the module, which must go before its context."""
    engine.close()
    context.close()


@lru_cache(maxsize=32)
def compile_ir(ir: str) -> MachineCode:
    return MachineCode(ir)


@cache
def host() -> Host:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""  # LLVM cannot list them on every system, and then goes by the CPU's name.
    return Host(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def target_machine(level: int) -> llvm.TargetMachine:
    """A new one each time, since an engine takes its machine with it when it is closed."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, cpu, features = host()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu=cpu, features=features, opt=level, jit=True)


def link(library: ctypes.CDLL, names: Iterable[str]) -> None:
    """Let machine code that is loaded from now on call these functions of the library."""
    for name in names:
        llvm.add_symbol(name, ctypes.cast(library[name], ctypes.c_void_p).value)


@cache
def _link_c_maths() -> None:
    """A Windows process can hold several C libraries, and LLVM would take whichever came first."""
    link(ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None), C_MATHS)
