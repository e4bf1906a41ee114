"""The kernel that Python calls, which hands over to the method asked for."""

from hivfit.engine.kernels.integrate import solve
from hivfit.engine.kernels.lanes import splat
from hivfit.engine.kernels.levenberg_marquardt import levenberg_marquardt
from hivfit.engine.kernels.nelder_mead import nelder_mead
from hivfit.engine.kernels.structures import (
    Batch,
    Course,
    Model,
    Observations,
    Scratch,
    Space,
    Work,
)
from hivfit.engine.outcomes import Method

_SOLVE, _NELDER_MEAD = int(Method.SOLVE), int(Method.NELDER_MEAD)


def run(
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
