"""Levenberg-Marquardt in NumPy over many problems at once, with hivfit's own short cuts.

Problems that start at one point share their first solve, and a last short step is not solved.
"""

from collections.abc import Callable

import numpy as np

from hivfit.models.evaluate import Array

Linearise = Callable[[Array], tuple[Array, Array]]
"""From values by problem: outputs by problem and row, and their slopes in the values' logarithms
by problem, parameter and row."""

STOPS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10)
_MOST_STEPS, _SHORT, _UNDAMPED = 200, 0.01, 1e-13


def minimise(
    linearise: Linearise, starts: Array, data: Array, bounds: Array, stop: float
) -> tuple[Array, Array]:
    """The estimates and SSE of each problem. `starts` or `data` may have one row for all.

    A search stops when a full step promises less than `stop` times its SSE.
    """
    count, (low, high) = max(len(starts), len(data)), np.log(bounds)
    logs = np.broadcast_to(np.log(starts), (count, len(low))).copy()
    # Refits begin near their optimum, and searches of one data set do not.
    damping = np.full(count, 1e-7 if len(data) > 1 else 1e-2)
    data = np.broadcast_to(data, (count, data.shape[1]))
    cost, gradient, hessian = _quadratic(*linearise(starts), data)
    caution, live = np.full(count, 2.0), np.arange(count)
    for _ in range(_MOST_STEPS):
        here, slope = logs[live], gradient[live]
        free = ~(((here <= low) & (slope > 0)) | ((here >= high) & (slope < 0)))
        slope, curve = slope * free, hessian[live] * (free[:, :, None] & free[:, None, :])
        full = _step(slope, curve, np.array([_UNDAMPED]))
        done = np.abs((full * slope).sum(axis=1)) <= stop * cost[live]
        last = done & (np.abs(full).max(axis=1) < _SHORT)
        logs[live[last]] = np.clip(here[last] + full[last], low, high)
        live, here, slope, curve = live[~done], here[~done], slope[~done], curve[~done]
        if not len(live):
            break
        step = _step(slope, curve, damping[live])
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        trial = np.clip(here + step, low, high)
        promised = -(step * (2 * slope + np.einsum("pij,pj->pi", curve, step))).sum(axis=1)
        reached, new_gradient, new_hessian = _quadratic(*linearise(np.exp(trial)), data[live])
        gain = (cost[live] - reached) / promised
        better = gain > 0
        moved = live[better]
        logs[moved], cost[moved] = trial[better], reached[better]
        gradient[moved], hessian[moved] = new_gradient[better], new_hessian[better]
        eased = np.maximum(1 - (2 * np.clip(gain, 0, 1) - 1) ** 3, 0.1)
        damping[live] = np.maximum(damping[live] * np.where(better, eased, caution[live]), 1e-13)
        caution[live] = np.where(better, 2, 2 * caution[live])
        live = live[(gain > 0.25) | (promised > stop * cost[live])]
        if not len(live):
            break
    return np.exp(logs), cost


def _quadratic(outputs: Array, slopes: Array, data: Array) -> tuple[Array, Array, Array]:
    """The SSE of each problem, with half its gradient and half its Gauss-Newton Hessian."""
    misfit, hessian = outputs - data, slopes @ slopes.transpose(0, 2, 1)
    if len(hessian) < len(data):
        hessian = np.repeat(hessian, len(data), axis=0)
    return np.einsum("pi,pi->p", misfit, misfit), (slopes @ misfit[..., None])[..., 0], hessian


def _step(gradient: Array, hessian: Array, damping: Array) -> Array:
    diagonal = np.einsum("pii->pi", hessian)
    scale = np.maximum(diagonal, 1e-3 * diagonal.max(axis=1, keepdims=True) + 1e-100)
    damped = hessian.copy()
    np.einsum("pii->pi", damped)[...] += damping[:, None] * scale
    return np.asarray(-np.linalg.solve(damped, gradient[..., None])[..., 0], np.float64)
