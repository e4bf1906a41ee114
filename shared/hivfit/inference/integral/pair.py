"""The parameters and the path of a hidden state that shows in an observed balance.

With Z' = g + b u and u' = f + a u, the hidden u drops out of (b u - a Z)' = b f - a g. So

    b u = w + a (Z - Z0) + int(b f - a g),  where w = b u(0), and
    Z - Z0 = int(g) + w t + a (int(Z) - Z0 t) + int(int(b f - a g)).

The second line is quadratic in the parameters. Taking each product for an unknown of its own makes
it a linear regression; its solution is then polished with the products tied to their factors.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from hivfit.inference.integral.regression import Solutions
from hivfit.models.evaluate import Array


@dataclass(frozen=True)
class SampledPair:
    """The last axis of g, b, f and a holds a constant, then the factor of each parameter."""

    elapsed: Array
    level: Array
    g: Array
    b: Array
    f: Array
    a: Array


@dataclass(frozen=True)
class PairSolution:
    solutions: Solutions
    ambiguous: NDArray[np.bool_]
    """Parameters that the linear regression left open, so that they may have other solutions."""
    coupling: float
    growth: float
    coupled: Array
    """The hidden state times the coupling."""


def solve_pair(
    pair: SampledPair, given: Solutions, integrate: Callable[[Array], Array]
) -> PairSolution:
    felt = np.vstack([pair.g, pair.b, pair.f, pair.a])[:, 1:].any(axis=0)
    moving = given.directions[felt].any(axis=0)
    directions = given.directions[:, moving]
    count = directions.shape[1]
    change = np.column_stack([given.extended, np.vstack([np.zeros(count), directions])])
    g, b, f, a = (form @ change for form in (pair.g, pair.b, pair.f, pair.a))
    rise = pair.level - pair.level[0]

    # The residual is z' square z - w t, with z = (1, unknowns).
    twice_f, twice_g = integrate(integrate(f)), integrate(integrate(g))
    square = a[:, None] * twice_g[:, None, :] - b[:, None] * twice_f[:, None, :]
    square[:, 0] -= integrate(g) + np.outer(integrate(rise), a)
    square[:, 0, 0] += rise
    square = (square + square.transpose(0, 2, 1)) / 2
    unknowns, local, ambiguous = _regress(square, pair.elapsed)

    z = np.concatenate([[1.0], unknowns[:-1]])
    still_open = directions @ local.directions[:-1]
    left = np.column_stack([given.directions[:, ~moving], still_open[:, still_open.any(axis=0)]])
    coupling, growth = float(b @ z), float(a @ z)
    return PairSolution(
        Solutions(given.point + directions @ z[1:], left),
        np.asarray(directions[:, ambiguous].any(axis=1)),
        coupling,
        growth,
        unknowns[-1] + growth * rise + integrate(coupling * f @ z - growth * g @ z),
    )


def _regress(square: Array, elapsed: Array) -> tuple[Array, Solutions, NDArray[np.bool_]]:
    """The unknowns and then w; the directions that they leave open; which may not be unique."""
    count = square.shape[1] - 1
    products = combinations_with_replacement(range(count + 1), 2)
    columns = np.column_stack([square[:, i, j] * (1 + (i != j)) for i, j in products])
    # A product that cancels, as a square often does, leaves a column of rounding errors.
    sizes = np.linalg.norm(square, axis=0)
    for column, (i, j) in enumerate(combinations_with_replacement(range(count + 1), 2)):
        if i and sizes[i, j] * sizes[0, 0] < 1e-13 * sizes[0, i] * sizes[0, j]:
            columns[:, column] = 0.0
    lifted = Solutions.everything(columns.shape[1]).narrowed(np.column_stack([columns, -elapsed]))

    def residuals(x: Array) -> Array:
        z = np.concatenate([[1.0], x[:-1]])
        return np.asarray(square @ z @ z - x[-1] * elapsed)

    def jacobian(x: Array) -> Array:
        return np.column_stack([2 * square[:, 1:] @ np.concatenate([[1.0], x[:-1]]), -elapsed])

    start = np.append(lifted.point[:count], lifted.point[-1])
    method = "lm" if len(elapsed) >= len(start) else "trf"
    best = least_squares(
        residuals, start, jacobian, method=method, x_scale="jac", xtol=1e-14, ftol=1e-14, gtol=1e-14
    ).x
    slopes = np.column_stack([np.zeros(len(elapsed)), jacobian(best)])
    return best, Solutions.everything(count + 1).narrowed(slopes), lifted.open[:count]
