"""The cubic smoothing spline, with its smoothing chosen by generalised cross-validation.

scipy's `make_smoothing_spline` gives the same curve for a given smoothing, but searches for it on
a linear scale up to the number of points, so its choice changes with the unit of time. It also
takes no replicates and reports no degrees of freedom. Time runs from 0 to 1 here.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, CubicSpline, PPoly
from scipy.linalg import eigh
from scipy.optimize import brentq, minimize_scalar

from hivfit.errors import AnalysisError
from hivfit.models.evaluate import Array

MOST_KNOTS = 1000
_CLOSEST_KNOTS = 1e-5


@dataclass(frozen=True)
class Spline:
    curve: PPoly
    smoothing: float
    freedom: float
    knots: int


def smooth(
    times: Array, values: Array, weights: Array, smoothing: float | None, freedom: float | None
) -> Spline:
    """Minimise sum(weights (values - f)^2) + smoothing * integral(f''^2). `times` ascend."""
    distinct, group = np.unique(times, return_inverse=True)
    if smoothing == 0 or freedom == len(distinct):
        means = np.bincount(group, weights * values) / np.bincount(group, weights)
        curve = CubicSpline(distinct, means, bc_type="natural")
        return Spline(curve, 0.0, len(distinct), len(distinct))
    smoother = _Smoother(_knots(distinct), times, values, weights)
    if smoothing is None:
        smoothing = smoother.cross_validated() if freedom is None else smoother.having(freedom)
    curve = PPoly.from_spline(BSpline(smoother.padded, smoother.coefficients(smoothing), 3))
    inner = PPoly(curve.c[:, 3:-3], curve.x[3:-3])
    return Spline(inner, smoothing, smoother.freedom(smoothing), len(inner.x))


def _knots(distinct: Array) -> Array:
    """Every time, unless they are too many or too close for the equations to stay accurate."""
    picks = np.linspace(0, len(distinct) - 1, min(len(distinct), MOST_KNOTS))
    knots = [0.0]
    for time in distinct[np.rint(picks).astype(int)]:
        if min(time - knots[-1], 1 - time) >= _CLOSEST_KNOTS:
            knots.append(time)
    return np.array([*knots, 1.0])


def _roughness(padded: Array) -> Array:
    """Integrals of the products of the B-splines' second derivatives, exact by Gauss's rule."""
    knots = padded[3:-3]
    middles, halves = (knots[1:] + knots[:-1]) / 2, np.diff(knots) / 2
    nodes = np.concatenate([middles - halves / np.sqrt(3), middles + halves / np.sqrt(3)])
    bends = BSpline(padded, np.eye(len(padded) - 4), 3)(nodes, 2)
    return np.asarray(bends.T @ (bends * np.tile(halves, 2)[:, None]))


class _Smoother:
    """One eigendecomposition serves every smoothing (Demmler and Reinsch, 1975)."""

    def __init__(self, knots: Array, times: Array, values: Array, weights: Array) -> None:
        self.padded = np.pad(knots, 3, mode="edge")
        self._design = BSpline.design_matrix(times, self.padded, 3)
        self._values, self._weights = values, weights
        gram = (self._design.T @ self._design.multiply(weights[:, None])).toarray()
        # The middle of the useful smoothings, which keeps both ends of them accurate.
        self._unit = len(times) / (np.pi**4 * len(knots) ** 2)
        seen, modes = eigh(gram, gram + self._unit * _roughness(self.padded))
        # The data see no more modes than they have times; the two straight ones are not rough.
        rank = min(int((seen > 1e-14).sum()), len(np.unique(times)))
        self._seen, self._modes = seen[-rank:].clip(max=1), modes[:, -rank:]
        self._seen[-2:] = 1
        self._stiffness = (1 - self._seen) / self._seen / self._unit
        self._loads = self._modes.T @ (self._design.T @ (weights * values)) / self._seen
        rough = self._stiffness[self._stiffness > 0]
        extremes = (rough.max(), rough.min()) if len(rough) else (1.0, 1.0)
        self._range = np.log(1e-4 / extremes[0]), np.log(1e4 / extremes[1])

    def _shrinkage(self, smoothing: float) -> Array:
        return np.asarray(1 / (1 + min(smoothing, 1e100) * self._stiffness))

    def freedom(self, smoothing: float) -> float:
        return float(self._shrinkage(smoothing).sum())

    def coefficients(self, smoothing: float) -> Array:
        return np.asarray(self._modes @ (self._loads * self._shrinkage(smoothing)))

    def having(self, freedom: float) -> float:
        """The smoothing that leaves this many degrees of freedom."""
        low, high = self._range[0] - 40, self._range[1] + 40
        if freedom >= (most := self.freedom(np.exp(low))):
            raise AnalysisError(
                "invalid_smoothing",
                f"The spline through these times has under {most:.0f} degrees of freedom. Ask for "
                "fewer, or set smoothing to 0 to interpolate.",
            )
        return float(np.exp(brentq(lambda log: self.freedom(np.exp(log)) - freedom, low, high)))

    def cross_validated(self) -> float:
        """The smoothing that minimises SSE / (n - freedom)^2 (Craven and Wahba, 1979)."""

        def score(log: float) -> float:
            residuals = self._values - self._design @ self.coefficients(np.exp(log))
            spare = len(residuals) - self.freedom(np.exp(log))
            return float(self._weights @ residuals**2 / spare**2)

        # The score can have several minima, so a grid picks the one to refine.
        grid = np.linspace(*self._range, 121)
        best = int(np.argmin([score(log) for log in grid]))
        bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        return float(np.exp(minimize_scalar(score, bounds=bounds, method="bounded").x))
