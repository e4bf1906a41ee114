"""LLVM IR to machine code in this process. No C compiler is involved."""

import weakref
from functools import cache, lru_cache

import llvmlite.binding as llvm

# Instructions. Optimising takes time quadratic in their number: about a second at this many.
_LONGEST_OPTIMISED = 30_000


class MachineCode:
    """Compiled functions, which stay valid for as long as this object lives."""

    def __init__(self, ir: str) -> None:
        target, cpu, features = _host()
        # A context of its own, since LLVM frees a module's constants only with its context.
        context = llvm.create_context()
        module = llvm.parse_assembly(ir, context)
        level = int(ir.count("\n") < _LONGEST_OPTIMISED)
        machine = target.create_target_machine(cpu=cpu, features=features, opt=level, jit=True)
        self._engine = llvm.create_mcjit_compiler(module, machine)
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
def _host() -> tuple[llvm.Target, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
