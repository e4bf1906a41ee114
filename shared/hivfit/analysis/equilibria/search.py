"""Equilibria by Newton's method from many starts. A point counts only if its residual says so."""

import contextlib
from collections.abc import Sequence

import numpy as np

from hivfit.analysis.equilibria.reduced_model import RESTING, Dynamics
from hivfit.models.evaluate import Array

_STEPS = 60
_FAR = 1e6


def search(dynamics: Dynamics, hints: Sequence[Array], seed: int) -> Array:
    """Equilibria, one to a row and perhaps repeated; those that `hints` lead to come first."""
    count = len(dynamics.states)
    known = np.array([*hints, dynamics.initial, np.zeros(count)])
    starts = np.vstack([known, _random_starts(dynamics, seed)])
    # Dividing each rate by its state removes the roots at 0, which attract most other starts.
    # Steps that begin short follow the flow, and so lead to stable equilibria from afar.
    explored = _newton(dynamics, starts, per_person=True, relaxing=np.arange(len(starts)) % 2 == 0)
    found = np.vstack([settle(dynamics, known, steps=0), settle(dynamics, starts)])
    found = np.vstack([found, settle(dynamics, explored)])
    return np.asarray(found[~_at_infinity(dynamics, found)])


def settle(dynamics: Dynamics, starts: Array, steps: int = _STEPS) -> Array:
    """The equilibria that Newton's method reaches from `starts`."""
    ends = _newton(dynamics, starts, steps=steps)
    largest = np.maximum(np.abs(ends).max(axis=1, keepdims=True), dynamics.scale.max())
    result = np.full_like(ends, np.nan)
    # An empty compartment is only ever approached, and must be exactly 0 to pass.
    for dust in (1e-6 * largest, 1e-10 * largest, 0.0, 1e-11 * dynamics.scale):
        rounded = np.where(np.abs(ends) <= dust, 0.0, ends)
        resting = dynamics.residual(rounded) <= RESTING
        result[resting] = rounded[resting]
    usable = np.isfinite(result).all(axis=1)
    kept: Array = result[usable & ((result >= 0).all(axis=1) | (not dynamics.nonnegative))]
    return kept


def distinct(dynamics: Dynamics, points: Array) -> list[Array]:
    """One point for each root. Two are the same if the model also rests between them."""
    kept = []
    while len(points):
        first = points[0]
        between = dynamics.residual(first + 0.382 * (points - first)) <= 10 * RESTING
        near = np.abs(points - first) <= 1e-3 * np.maximum(np.abs(first), dynamics.scale)
        equal = np.abs(points - first) <= 1e-9 * np.abs(first)
        same = equal.all(axis=1) | (between & near.all(axis=1))
        kept.append(points[same][(points[same] == 0).sum(axis=1).argmax()])
        points = points[~same]
    return kept


def scaled_jacobian(dynamics: Dynamics, points: Array) -> tuple[Array, Array]:
    """The Jacobian of `equations` free of units, and the unit of each column."""
    units = np.where(points != 0, np.abs(points), dynamics.scale)
    slopes = np.nan_to_num(dynamics.equations(points)[1], posinf=0, neginf=0) * units[:, None, :]
    sizes = dynamics.balance(points)[1]
    # The rate of an empty state has no terms by which to tell its slopes from rounding errors.
    sizes = np.fmax(np.where(sizes > 0, sizes, dynamics.balance(units)[1]), np.abs(slopes).sum(2))
    return np.nan_to_num(slopes / sizes[:, :, None]), units


def _random_starts(dynamics: Dynamics, seed: int) -> Array:
    count = len(dynamics.states)
    shape = (int(np.clip(1200 // count, 12, 160)), count)
    random = np.random.default_rng(seed)
    kind = np.arange(shape[0])[:, None] // 2 % 4
    spread = np.where(kind == 0, random.uniform(-1, 1, shape), random.uniform(-4, 0.5, shape))
    shift = np.where(kind == 3, random.uniform(-9, 12, (shape[0], 1)), 0.0)
    starts = np.where(kind == 0, dynamics.scale, dynamics.scale.max()) * 10 ** (spread + shift)
    starts[(kind == 2) & (random.random(shape) < 0.4)] = 0.0
    signed: Array = starts if dynamics.nonnegative else starts * random.choice([1, 1, -1], shape)
    return signed


def _newton(
    dynamics: Dynamics,
    starts: Array,
    steps: int = _STEPS,
    per_person: bool = False,
    relaxing: np.ndarray | None = None,
) -> Array:
    points, moving = starts.copy(), np.arange(len(starts))
    diagonal = (slice(None), dynamics.free, dynamics.free)
    for step in range(steps):
        if not len(moving):
            break
        now = points[moving]
        values, slopes = dynamics.equations(now)
        if per_person:
            slopes[diagonal] -= np.where(now != 0, values / now, 0.0)[:, dynamics.free]
        units = np.maximum(np.abs(now), 1e-6 * dynamics.scale)
        slopes = slopes * units[:, None, :] / units[:, :, None]
        pace = np.abs(slopes).max(axis=2)[:, dynamics.free]
        # The smallest shift keeps the matrix regular on a line of equilibria.
        slopes[diagonal] -= np.where(pace > 0, 1e-14 * pace, 1.0)
        if relaxing is not None:
            own = np.abs(slopes[diagonal]).max(axis=1, initial=0.0, keepdims=True)
            slopes[diagonal] -= relaxing[moving, None] * own * 0.6**step
        after = now - units * _solve(slopes, values / units)
        if dynamics.nonnegative:
            after = np.maximum(after, now * (0.1 if per_person else 0.01))
        defined = np.asarray(np.isfinite(after).all(axis=1))
        # A step out of the rates' domain is taken back by half.
        if step:
            lost = ~np.isfinite(values).all(axis=1)
            after[lost], defined[lost] = (now[lost] + starts[moving][lost]) / 2, True
        points[moving[defined]] = after[defined]
        still = np.abs(after - now) <= 1e-14 * np.abs(now) + 1e-40 * dynamics.scale
        moving = moving[defined & ~still.all(axis=1)]
    return points


def _solve(matrices: Array, sides: Array) -> Array:
    """NaN for a singular matrix, which must not stop the others."""
    result = np.full_like(sides, np.nan)
    try:
        result[:] = np.linalg.solve(matrices, sides[..., None])[..., 0]
    except np.linalg.LinAlgError:
        for index, (matrix, side) in enumerate(zip(matrices, sides, strict=True)):
            with contextlib.suppress(np.linalg.LinAlgError):
                result[index] = np.linalg.solve(matrix, side)
    return result


def _at_infinity(dynamics: Dynamics, points: Array) -> np.ndarray:
    """Far out, 1 - x/(1 + x) is lost in rounding. A true root there has a slope."""
    far: np.ndarray = np.abs(points).max(axis=1) > _FAR * dynamics.scale.max()
    if far.any():
        matrices = scaled_jacobian(dynamics, points[far])[0]
        far[far.copy()] = np.linalg.svd(matrices, compute_uv=False)[:, -1] < 1e-9
    return far
