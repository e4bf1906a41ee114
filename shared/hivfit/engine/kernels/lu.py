"""LU factors of a square matrix in each lane."""

from hivfit.engine import WIDTH
from hivfit.engine.kernels.lanes import Mask, Rows, kernel, some, where

# Rows are exchanged only for a much larger pivot. Compartment models then seldom need it.
_PIVOT_RATIO = 10.0


@kernel
def factorise(matrix: Rows, order: Rows, n: int, wanted: Mask) -> bool:
    """In place, with the diagonal inverted. Returns whether any rows were exchanged."""
    exchanged = False
    for i in range(n):
        order[i] = float(i)
    for k in range(n):
        pivot_row = matrix + k * n
        for i in range(k + 1, n):
            larger = wanted & (abs(matrix[i * n + k]) > _PIVOT_RATIO * abs(pivot_row[k]))
            if some(larger):
                exchanged = True
                _exchange(pivot_row, matrix + i * n, n, larger)
                _exchange(order + k, order + i, 1, larger)
        pivot_row[k] = 1.0 / pivot_row[k]
        for i in range(k + 1, n):
            row = matrix + i * n
            multiplier = row[k] * pivot_row[k]
            row[k] = multiplier
            if some(abs(multiplier) > 0.0):
                for j in range(k + 1, n):
                    row[j] = row[j] - multiplier * pivot_row[j]
    return exchanged


@kernel
def _exchange(first: Rows, second: Rows, n: int, mask: Mask) -> None:
    for j in range(n):
        a, b = first[j], second[j]
        first[j] = where(mask, b, a)
        second[j] = where(mask, a, b)


@kernel
def back_substitute(matrix: Rows, order: Rows, exchanged: bool, n: int, x: Rows) -> None:
    """Replace the right-hand side `x` by the solution."""
    if exchanged:
        original = order + n
        for i in range(n):
            original[i] = x[i]
        for i in range(n):
            for lane in range(WIDTH):
                x[i, lane] = original[int(order[i, lane]), lane]
    for k in range(n):
        known = x[k]
        for i in range(k + 1, n):
            x[i] = x[i] - matrix[i * n + k] * known
    for k in range(n - 1, -1, -1):
        known = x[k] * matrix[k * n + k]
        x[k] = known
        for i in range(k):
            x[i] = x[i] - matrix[i * n + k] * known
