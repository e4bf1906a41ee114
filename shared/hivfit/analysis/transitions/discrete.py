"""Estimators of T in discrete time: section 5 of Chen, Dale, He and Le (2017), for n states."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm, fractional_matrix_power, logm
from scipy.optimize import least_squares

from hivfit.analysis.transitions.exact import is_negative, state_scales
from hivfit.analysis.transitions.table import Table
from hivfit.errors import AnalysisError
from hivfit.models.evaluate import Array


def regression(table: Table, lag: int = 1) -> Array:
    """The P that minimises the sum of |N(t + lag) - P N(t)|^2."""
    earlier, later = table.pairs(lag)
    scales = state_scales(table.values[earlier])
    solution = np.linalg.lstsq(table.values[earlier] / scales, table.values[later])[0]
    return np.asarray(solution.T / scales)


def geometric_mean(matrices: Array) -> Array:
    """The log-Euclidean mean, exp(mean(log T)).

    It does not depend on the order of the matrices, and where they commute it is the root of
    their product.
    """
    with warnings.catch_warnings():
        # scipy remarks on errors from 2e-13 on; `_verified` judges them instead.
        warnings.simplefilter("ignore")
        logarithms = np.array([logm(matrix).real for matrix in matrices])
    _verified(expm(logarithms), matrices, "logarithm")
    return np.asarray(expm(logarithms.mean(axis=0)))


def real_root(power: Array, lag: int) -> Array:
    """The principal root, but with the real odd root of each negative eigenvalue."""
    if lag == 1:
        return power
    values, vectors = np.linalg.eig(power)
    if is_negative(values).any():
        signs = np.where(is_negative(values), -1, 1)
        roots = signs * (signs * values.astype(complex)) ** (1 / lag)
        root = ((vectors * roots) @ np.linalg.pinv(vectors)).real
    else:
        root = fractional_matrix_power(power, 1 / lag).real
    _verified(np.linalg.matrix_power(root, lag), power, "root")
    return np.asarray(root)


def _verified(restored: Array, original: Array, what: str) -> None:
    if not np.abs(restored - original).max() <= 1e-7 * np.abs(original).max():
        raise AnalysisError(
            f"no_real_{what}",
            f"The matrix is too near one without a real {what} for it to be computed accurately. "
            'Use other times, or the method "least-squares".',
        )


@dataclass(frozen=True)
class LagFit:
    matrix: Array
    sse: float
    converged: bool


def fit_all_lags(table: Table, longest: int) -> LagFit:
    """Minimise the sum of |N(t + k) - T^k N(t)|^2 over every t, and every k up to `longest`."""
    size, values = table.size, table.values / np.abs(table.values).max()
    pairs = [table.pairs(lag) for lag in range(1, longest + 1)]
    basis = np.eye(size**2).reshape(-1, size, size)

    def residuals(entries: Array) -> Array:
        matrix, power, parts = entries.reshape(size, size), np.eye(size), []
        for earlier, later in pairs:
            power = matrix @ power
            parts.append(values[earlier] @ power.T - values[later])
        return np.concatenate(parts).ravel()

    def jacobian(entries: Array) -> Array:
        matrix, power, parts = entries.reshape(size, size), np.eye(size), []
        slopes = np.zeros_like(basis)
        for earlier, _ in pairs:
            slopes, power = matrix @ slopes + basis @ power, matrix @ power
            parts.append(np.einsum("pij,tj->tip", slopes, values[earlier]))
        return np.concatenate(parts).reshape(-1, size**2)

    # The identity is a start whose powers cannot overflow.
    starts = [regression(table), np.eye(size)]
    for lag in {2, (longest + 1) // 2} - {1}:
        if lag <= longest and len(pairs[lag - 1][0]) >= size:
            power = regression(table, lag)
            if np.linalg.cond(power) < 1e8:
                starts.append(fractional_matrix_power(power, 1 / lag).real)
    fits = [
        least_squares(
            residuals, start.ravel(), jacobian, method="lm", x_scale="jac", ftol=1e-14, xtol=1e-14
        )
        for start in starts
        if np.abs(residuals(start.ravel())).max() < 1e100
    ]
    best = min(fits, key=lambda fit: fit.cost)
    sse = 2 * best.cost * np.abs(table.values).max() ** 2
    return LagFit(best.x.reshape(size, size), float(sse), bool(best.success))
