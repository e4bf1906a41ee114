"""Every turning point of a cubic spline on [0, 1], by safeguarded Newton steps."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PPoly

from hivfit.models.evaluate import Array

# For a curve of height 1: a slope below this is rounding, and has no sign.
_LEVEL = 1e-8
_TOLERANCE = 1e-14


@dataclass(frozen=True)
class Turn:
    time: float
    is_maximum: bool
    iterations: int


def turning_points(curve: PPoly) -> list[Turn]:
    """Both ends and every turn between, so that maxima and minima alternate; none if level.

    Between knots and inflections the slope is monotonic, so it has at most one zero there, and
    a change of sign brackets it. No turn can be missed, as it could from a set of guesses.
    """
    inflections = curve.derivative(2).roots(discontinuity=False, extrapolate=False)
    edges = np.union1d(curve.x, inflections[np.isfinite(inflections)])
    slopes = curve(edges, 1)
    sloping = np.abs(slopes) > _LEVEL
    edges, rising = edges[sloping], slopes[sloping] > 0
    if not len(edges):
        return []
    inner = [
        _newton(curve, edges[at : at + 2], bool(rising[at]))
        for at in np.flatnonzero(rising[:-1] != rising[1:])
    ]
    return [Turn(0.0, not rising[0], 0), *inner, Turn(1.0, bool(rising[-1]), 0)]


def _newton(curve: PPoly, bracket: Array, rising_before: bool) -> Turn:
    """Bisects wherever a Newton step would leave the bracket or fail to halve the last step."""
    low, high = map(float, bracket)
    time, step, iterations = (low + high) / 2, high - low, 0
    while abs(step) > _TOLERANCE:
        slope, bend = float(curve(time, 1)), float(curve(time, 2))
        if abs(slope) <= _TOLERANCE * abs(bend):
            break
        low, high = (time, high) if (slope > 0) == rising_before else (low, time)
        safe = 2 * abs(slope) <= abs(step * bend) and low < time - slope / bend < high
        step = -slope / bend if safe else (low + high) / 2 - time
        time, iterations = time + step, iterations + 1
    return Turn(time, rising_before, iterations)
