"""The one way into the kernels from Python. With a warm cache it never imports Numba."""

from functools import cache
from typing import TYPE_CHECKING

from hivfit.engine import compiling, object_cache
from hivfit.engine.kernels.calling import Entry
from hivfit.lazy import lazy_import

if TYPE_CHECKING:
    from hivfit.engine.kernels import compiler, methods
else:
    compiler = lazy_import("hivfit.engine.kernels.compiler")
    methods = lazy_import("hivfit.engine.kernels.methods")


@cache
def load() -> Entry:
    """`methods.run`, from the cache or else compiled now."""
    return Entry(object_cache.fetch(object_cache.kernels_path(), _compile, compiling.announce))


@cache
def _compile() -> bytes:
    """Remembered for the threads that were waiting, in case it cannot be written to disk."""
    return compiler.compile_kernel(methods.run)
