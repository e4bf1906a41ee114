"""What the Jacobian says about an equilibrium, and when it says nothing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from hivfit.analysis.equilibria.reduced_model import Dynamics
from hivfit.analysis.equilibria.result import EquilibriumType
from hivfit.analysis.equilibria.search import scaled_jacobian, settle
from hivfit.models.evaluate import Array
from hivfit.models.expression import Node, dependents, symbol

Spectrum = NDArray[np.complex128]
_KINKS = {"step", "floor", "if", "abs", "min", "max", "sqrt"}


@dataclass(frozen=True)
class Verdict:
    point: Array
    jacobian: Array | None
    """Over the independent states. None where the rates have no derivative."""
    eigenvalues: Spectrum
    """A real part that cannot be told from 0 is exactly 0."""
    directions: list[Array]
    """Along which other equilibria adjoin."""

    @property
    def negative(self) -> bool:
        return bool((self.point < 0).any())

    @property
    def stable(self) -> bool | None:
        if (self.eigenvalues.real > 0).any():
            return False
        return True if self.jacobian is not None and (self.eigenvalues.real < 0).all() else None

    @property
    def type(self) -> EquilibriumType:
        growth = self.eigenvalues.real
        if self.jacobian is None:
            return "non-smooth"
        if self.directions:
            return "non-isolated"
        if (growth == 0).any():
            return "non-hyperbolic"
        if (growth > 0).any() and (growth < 0).any():
            return "saddle"
        return "spiral" if self.eigenvalues.imag.any() else "node"


def judge(dynamics: Dynamics, point: Array, isolated: bool = False) -> Verdict:
    """`isolated` says that the point is known to have no other equilibria beside it."""
    slopes = _derivative(dynamics, point)
    if slopes is None:
        return Verdict(point, None, np.empty(0, complex), [])
    jacobian = dynamics.reduced(slopes) + 0.0
    roots = spectrum(jacobian)
    marginal = np.abs(roots.real) <= _doubt(dynamics, point, slopes, roots)
    # Rounding splits a double eigenvalue into a pair about 1e-8 apart.
    real = np.abs(roots.imag) <= 1e-6 * np.abs(roots)
    roots = np.where(marginal, 0.0, roots.real) + 1j * np.where(real, 0.0, roots.imag)
    directions = _directions(dynamics, point) if marginal.any() and not isolated else []
    return Verdict(point, jacobian, roots, directions)


def spectrum(matrix: Array) -> Spectrum:
    """Largest real part first. Block by block, as a chain of equal stages is ill-conditioned."""
    if not len(matrix):
        return np.empty(0, complex)
    count, labels = connected_components(matrix != 0, connection="strong")
    blocks = [matrix[np.ix_(labels == label, labels == label)] for label in range(count)]
    return np.sort_complex(np.concatenate([np.linalg.eigvals(block) for block in blocks]))[::-1]


def _may_kink(node: Node) -> bool:
    if node.op == "pow":
        return node.args[1].op != "number" or node.args[1].value % 1 != 0
    return node.op in _KINKS


def _derivative(dynamics: Dynamics, point: Array) -> Array | None:
    """None at a kink, a jump or an infinite slope. People have a slope from above 0 only."""
    slopes: Array = dynamics.equations(point[None])[1][0]
    varying = dependents(dynamics.rates, map(symbol, dynamics.states))
    if any(map(_may_kink, varying)):
        below = 1e-80 if dynamics.nonnegative else -1e-80
        nudge = 1e-10 * np.abs(point) * (1.5 + np.cos(np.arange(len(point))))
        above = np.where(point == 0, 1e-140, point + nudge)
        sides = np.array([above, np.where(point == 0, below, point - nudge)])
        values, either = dynamics.equations(sides)
        units = np.maximum(np.abs(point), dynamics.scale)
        filled = np.array([point, np.where(point == 0, 1e-3 * units, point)])
        sizes = np.fmax(*dynamics.balance(filled)[1]) + np.abs(either).min(axis=0) @ units + 1e-30
        change = np.abs(either[0] - either[1]) @ units + np.abs(values).max(axis=0)
        if not (change <= 1e-5 * sizes).all():
            return None
        slopes = dynamics.equations(np.where(point == 0, 1e-140, point)[None])[1][0]
        slopes = np.where(np.abs(slopes) < 1e-50, 0.0, slopes)
    return slopes if np.isfinite(slopes).all() else None


def _doubt(dynamics: Dynamics, point: Array, slopes: Array, roots: Spectrum) -> Array:
    """How far each real part could be off, given the rounding of the point and the parameters."""
    values, sizes = dynamics.balance(point[None])
    matrices, units = scaled_jacobian(dynamics, point[None])
    noise = np.nan_to_num((np.abs(values[0]) + 1e-15 * sizes[0]) / sizes[0])
    error = np.minimum(np.abs(np.linalg.pinv(matrices[0])) @ noise, 1e-5) * units[0] * (point != 0)
    doubt: Array = np.full(len(roots), 1e-14 * np.abs(roots).max(initial=0.0))
    plain = dynamics.equations(point[None])[1][0]
    nearby = []
    for shift, jitter in ((error, 0.0), (error * np.cos(np.arange(len(point))), 0.0), (0.0, 1e-14)):
        change = dynamics.equations((point + shift)[None], jitter)[1][0] - plain
        # The margin is on the cause, since a multiple eigenvalue does not move in proportion.
        nearby.append(dynamics.reduced(slopes + 16 * np.nan_to_num(change, posinf=0, neginf=0)))
    # The rounding of the entries themselves, which stays where they cancel to small eigenvalues.
    jacobian = dynamics.reduced(slopes)
    places = np.arange(jacobian.size).reshape(jacobian.shape)
    nearby += [jacobian * (1 + 1e-14 * wave(places**2)) for wave in (np.cos, np.sin)]
    for matrix in nearby:
        doubt = np.maximum(doubt, np.abs(spectrum(matrix).real - roots.real))
    return doubt


def _directions(dynamics: Dynamics, point: Array) -> list[Array]:
    """The null directions along which a step, once corrected, ends at another equilibrium."""
    matrices, units = scaled_jacobian(dynamics, point[None])
    _, singular, rows = np.linalg.svd(matrices[0])
    found = []
    for row in rows[singular <= 1e-9]:
        row = np.where(np.abs(row) < 1e-9, 0.0, row)
        ends = point + np.outer([0.01, -0.01], row * units[0])
        for _ in range(6):
            # The shortest correction, so that it does not slide along the line itself.
            values, slopes = (np.nan_to_num(one) for one in dynamics.equations(ends))
            slopes = slopes * units[0]
            sizes = np.abs(slopes).max(axis=2, keepdims=True) + 1e-300
            inverse = np.linalg.pinv(np.nan_to_num(slopes / sizes), 1e-9)
            ends = ends - units[0] * (inverse @ (values[..., None] / sizes))[..., 0]
        ends = settle(dynamics, ends, steps=0)
        distance = np.linalg.norm((ends - point) / units[0], axis=1)
        if ((distance > 0.003) & (distance < 0.03)).any():
            direction = row * units[0]
            found.append(direction / direction[np.abs(direction).round(9).argmax()])
    return found
