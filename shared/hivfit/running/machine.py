"""The cores of this machine, and settings for the processes that are hivfit's own."""

import atexit
import gc
import os

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""For a process that is one of several. BLAS reads these variables as NumPy loads."""


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def collect_seldom() -> None:
    """At Python's own thresholds, a fifth of a start goes on looking for garbage among imports."""
    gc.set_threshold(20_000, 20, 20)
    # The same goes for the last search, as Python ends.
    atexit.register(gc.freeze)
