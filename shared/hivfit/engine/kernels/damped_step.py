"""The Levenberg-Marquardt step inside a box."""

from hivfit.engine.kernels.lanes import (
    Lanes,
    Mask,
    greater,
    kernel,
    lesser,
    some,
    splat,
    where,
)
from hivfit.engine.kernels.structures import Scratch, Space

# In search coordinates, so about a factor of 7. A longer leap tends to land on a plateau.
_LONGEST = 2.0


@kernel
def damped_step(space: Space, scratch: Scratch, damping: Lanes, wanted: Mask) -> Lanes:
    """Fill `step`, and return the fall in cost that the quadratic model expects of it.

    A coordinate that would leave the box is pinned to its edge, and the rest are solved again.
    """
    count = len(space.slots)
    point, step, pinned, gradient = scratch.point, scratch.step, scratch.pinned, scratch.quadratic
    for j in range(count):
        held_low = (point[j] <= space.lower[j]) & (gradient[j] > 0.0)
        held_high = (point[j] >= space.upper[j]) & (gradient[j] < 0.0)
        pinned[j] = where(held_low | held_high, 1.0, 0.0)
        step[j] = 0.0
    while True:
        _solve_free(scratch, count, damping)
        # Only the edge that the step meets first is pinned: the others may no longer be met.
        first = splat(1.0)
        for j in range(count):
            first = lesser(_inside(space, scratch, j) / step[j], first)
        if not some(wanted & (first < 1.0)):
            return _expected_fall(scratch, count)
        for j in range(count):
            inside = _inside(space, scratch, j)
            meets = (first < 1.0) & (inside / step[j] <= first)
            step[j] = where(meets, inside, step[j])
            pinned[j] = where(meets, 1.0, pinned[j])


@kernel
def _inside(space: Space, scratch: Scratch, j: int) -> Lanes:
    lowest = greater(space.lower[j] - scratch.point[j], -_LONGEST)
    highest = lesser(space.upper[j] - scratch.point[j], _LONGEST)
    return lesser(greater(scratch.step[j], lowest), highest)


@kernel
def _solve_free(scratch: Scratch, count: int, damping: Lanes) -> None:
    """Solve (J'J + damping scaling) step = -J'r for the coordinates not pinned, by LDL'."""
    step, pinned, factor = scratch.step, scratch.pinned, scratch.factor
    hessian, right = scratch.quadratic + count, scratch.factor + count * count
    for j in range(count):
        free = pinned[j] < 0.5
        total = -scratch.quadratic[j]
        for k in range(count):
            entry = hessian[max(j, k) * count + min(j, k)]
            total -= where(pinned[k] < 0.5, 0.0, entry * step[k])
            factor[j * count + k] = where(free & (pinned[k] < 0.5), entry, 0.0)
        right[j] = where(free, total, step[j])
        diagonal = hessian[j * count + j] + damping * scratch.scaling[j]
        factor[j * count + j] = where(free, diagonal, 1.0)
    for k in range(count):
        inverse = 1.0 / greater(
            factor[k * count + k], 1e-15 * scratch.scaling[k] * (1.0 - pinned[k])
        )
        factor[k * count + k] = inverse
        for j in range(k + 1, count):
            multiplier = factor[j * count + k] * inverse
            right[j] = right[j] - multiplier * right[k]
            for i in range(k + 1, j + 1):
                factor[j * count + i] = factor[j * count + i] - multiplier * factor[i * count + k]
    for k in range(count - 1, -1, -1):
        total = right[k]
        for j in range(k + 1, count):
            total -= factor[j * count + k] * step[j]
        step[k] = total * factor[k * count + k]


@kernel
def _expected_fall(scratch: Scratch, count: int) -> Lanes:
    hessian, step = scratch.quadratic + count, scratch.step
    fall = splat(0.0)
    for j in range(count):
        slope = 2.0 * scratch.quadratic[j] + hessian[j * count + j] * step[j]
        for k in range(j):
            slope += 2.0 * hessian[j * count + k] * step[k]
        fall -= slope * step[j]
    return fall
