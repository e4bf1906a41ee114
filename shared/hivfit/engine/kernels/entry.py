"""The one way into the kernels from Python, and its cache on disk.

Numba checks only the entry's own file for changes, and would serve stale code after an edit to
any other. So the cache's folder is named after the content of all of them.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

from hivfit.engine.kernels import lowering
from hivfit.engine.kernels.integrate import solve
from hivfit.engine.kernels.lanes import splat
from hivfit.engine.kernels.levenberg_marquardt import levenberg_marquardt
from hivfit.engine.kernels.nelder_mead import nelder_mead
from hivfit.engine.kernels.structures import (
    Batch,
    Course,
    Floats,
    Integers,
    Model,
    Observations,
    Scratch,
    Space,
    Table,
    Work,
)
from hivfit.engine.outcomes import Method

_SOLVE, _NELDER_MEAD = int(Method.SOLVE), int(Method.NELDER_MEAD)
_STRUCTURES = (Model, Course, Work, Observations, Space, Batch, Scratch)


def _run(
    method: int,
    model: Model,
    course: Course,
    work: Work,
    data: Observations,
    space: Space,
    batch: Batch,
    scratch: Scratch,
) -> bool:
    if method == _SOLVE:
        return solve(model, course, work, splat(0.0) < 1.0)
    if method == _NELDER_MEAD:
        return nelder_mead(model, course, work, data, space, batch, scratch)
    return levenberg_marquardt(model, course, work, data, space, batch, scratch)


@cache
def load() -> Callable[..., bool]:
    """`_run`, compiled. It skips Numba's check of argument types, which outlasts a fit."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        dispatcher = numba.njit(nogil=True, error_model="numpy", _nrt=False)(_run)
        dispatcher.enable_caching()
    except RuntimeError:
        pass  # Nowhere to write: compile for this process alone.
    finally:
        numba.config.CACHE_DIR = users_folder
    compiled: Callable[..., bool] = dispatcher.compile(
        (numba.int64, *map(_numba_type, _STRUCTURES))
    )
    return compiled


def cache_folder() -> Path:
    """Under `HIVFIT_CACHE_DIR`, or else the user's cache."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    here = Path(__file__).parent
    for path in sorted(
        [*here.glob("*.py"), here.parent / "outcomes.py", here.parent / "__init__.py"]
    ):
        digest.update(path.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    return Path(os.environ.get("HIVFIT_CACHE_DIR") or Path(home, "hivfit"), digest.hexdigest()[:16])


def _numba_type(structure: Any) -> Any:
    kinds = {
        int: numba.int64,
        float: numba.float64,
        bool: numba.boolean,
        Floats: numba.float64[::1],
        Integers: numba.int64[::1],
        Table: numba.float64[:, ::1],
    }
    fields = [kinds.get(kind, lowering.ROWS) for kind in structure.__annotations__.values()]
    return numba.types.BaseTuple.from_types(fields, structure)
