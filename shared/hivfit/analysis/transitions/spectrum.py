"""Coordinates for the exponents of dN/dt = M N in which a double root is an ordinary point.

A pair of exponents is a +- sqrt(-q): complex for q > 0, real for q < 0, and a double root at 0.
Time runs from 0 to 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from hivfit.models.evaluate import Array

# Beyond a factor of e^25, a term drowns the others in rounding or is itself lost in it.
REACH = 25.0


@dataclass(frozen=True)
class Family:
    """A set of allowed exponents. A point in it is (a, q) for each pair, then any single one."""

    size: int
    pairs: int
    lower: Array
    upper: Array
    """Equal to `lower` where a coordinate is held."""

    @property
    def free(self) -> Array:
        return np.asarray(self.lower < self.upper)

    def generator(self, point: Array) -> Array:
        """A matrix J with these eigenvalues, such that exp(J t) e1 spans all the solutions."""
        matrix = np.diag(point) + np.eye(self.size, k=-1)
        for at in range(0, 2 * self.pairs, 2):
            matrix[at + 1, at + 1], matrix[at, at + 1] = point[at], -point[at + 1]
        return np.asarray(matrix)

    def exponents(self, point: Array) -> Array:
        split = 2 * self.pairs
        middle, half = point[:split:2], np.sqrt(-point[1:split:2].astype(complex))
        return np.concatenate([middle + half, middle - half, point[split:]])

    def nearest(self, exponents: Array) -> Array:
        """A point whose exponents resemble these, which are closed under conjugation."""
        upper_half = exponents[exponents.imag > 0]
        real = list(np.sort(exponents[exponents.imag == 0].real))
        point = [part for root in upper_half for part in (root.real, root.imag**2)]
        if len(real) > 1 and self.size > 2 * self.pairs and not self.free[-1]:
            real.append(real.pop(int(np.abs(np.array(real) - self.lower[-1]).argmin())))
        while len(point) < 2 * self.pairs and len(real) > 1:
            first, second, *real = real
            point += [(first + second) / 2, -(((first - second) / 2) ** 2)]
        padded = np.array([*point, *real, *[0.0] * self.size])[: self.size]
        return np.asarray(np.clip(padded, self.lower, self.upper))

    def scatter(self, uniform: Array) -> Array:
        """Points from numbers in [0, 1], dense among the slow exponents and thin among the fast."""
        is_q = (np.arange(self.size) % 2 == 1) & (np.arange(self.size) < 2 * self.pairs)
        low, high = (
            np.arcsinh(np.where(is_q, np.sign(edge) * np.sqrt(np.abs(edge)), edge))
            for edge in (self.lower, self.upper)
        )
        points = np.sinh(low + uniform * (high - low))
        points = np.where(is_q, points * np.abs(points), points)
        return np.asarray(np.clip(points, self.lower, self.upper))


def family(size: int, shape: str, held: float | None, times: Array) -> Family:
    """`shape` is "real" (all exponents), "complex" (at least one pair) or "any"."""
    spacing = np.diff(times)
    fastest = REACH / max(spacing[0], 1e-6)
    # A faster oscillation cannot be told from a slower one (Nyquist).
    frequency = np.pi / max(float(np.median(spacing)), 1e-6)
    held_single = held is not None and shape == "real"
    pairs = (size - held_single) // 2
    lower, upper = np.full(size, -fastest), np.full(size, REACH)
    lower[1 : 2 * pairs : 2] = -((fastest / 2) ** 2)
    upper[1 : 2 * pairs : 2] = 0 if shape == "real" else frequency**2
    if shape == "complex":
        lower[1] = 0
    if held is not None:
        at = -1 if held_single else 0
        lower[at] = upper[at] = held
    return Family(size, pairs, lower, upper)


def solutions(generator: Array, times: Array) -> Array:
    """exp(J t) e1 for each t, as rows."""
    values, vectors = np.linalg.eig(generator)
    # A sum of exponentials is quicker, but cancels as two of them approach each other.
    distances = np.abs(values - values[:, None]) + np.eye(len(values))
    if distances.clip(max=1).prod(axis=1).min() < 1e-2:
        return np.asarray(expm(generator * times[:, None, None])[:, :, 0])
    weights = np.linalg.solve(vectors, np.eye(len(values))[0])
    return np.asarray(((np.exp(np.outer(times, values)) * weights) @ vectors.T).real)
