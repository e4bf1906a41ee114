"""Linear least squares that keeps track of what is still open."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hivfit.lazy import lazy_import
from hivfit.models.evaluate import Array

if TYPE_CHECKING:
    from scipy import linalg
else:
    linalg = lazy_import("scipy.linalg")

# Data are seldom better than a solver's 1e-10, so a column this near the others is no evidence.
_RANK_TOLERANCE = 1e-9
# A column's share in a dependence below this is rounding.
_INVOLVED = 1e-6


@dataclass(frozen=True)
class Solutions:
    """Every `point + directions @ anything`.

    Narrowing by constraints and then by data is the null-space method, which has the solution of
    the Lagrange system without squaring its condition (Golub and Van Loan, section 6.2).
    """

    point: Array
    directions: Array

    @classmethod
    def everything(cls, size: int) -> "Solutions":
        return cls(np.zeros(size), np.eye(size))

    @property
    def extended(self) -> Array:
        """1 and then the point: what the terms of a linear form are multiplied by."""
        return np.concatenate([[1.0], self.point])

    @property
    def open(self) -> NDArray[np.bool_]:
        return np.asarray(self.directions.any(axis=1))

    def narrowed(self, forms: Array) -> "Solutions":
        """Those that bring each row, a constant and then factors, nearest to 0."""
        count = self.directions.shape[1]
        if not count:
            return self
        # Measured before any cancellation, so that a column of rounding errors stays small.
        sizes = np.linalg.norm(np.abs(forms[:, 1:]) @ np.abs(self.directions), axis=0)
        directions = self.directions / np.where(sizes > 0, sizes, 1.0)
        q, r, order = linalg.qr(forms[:, 1:] @ directions, mode="economic", pivoting=True)
        rank = int((np.abs(np.diag(r)) > _RANK_TOLERANCE).sum())
        if not rank:
            return self
        seen, unseen = directions[:, order[:rank]], directions[:, order[rank:]]
        step = linalg.solve_triangular(r[:rank, :rank], -q[:, :rank].T @ (forms @ self.extended))
        ties = linalg.solve_triangular(r[:rank, :rank], r[:rank, rank:])
        ties[np.abs(ties) < _INVOLVED] = 0.0
        left = unseen - seen @ ties
        left[np.abs(left) < 1e-12 * (np.abs(unseen) + np.abs(seen) @ np.abs(ties))] = 0.0
        return Solutions(self.point + seen @ step, left / np.abs(left).max(axis=0))
