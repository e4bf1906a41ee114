"""Matrices that carry n state vectors exactly to n later ones, and what makes them fail.

Nothing here iterates or needs scipy, so the API can refuse a hopeless request at once.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hivfit.analysis.transitions.request import TransitionMethod, TransitionsRequest
from hivfit.analysis.transitions.table import Rows, Table
from hivfit.errors import InputError
from hivfit.limits import Limits
from hivfit.models.evaluate import Array

Eigenvalues = NDArray[np.inexact[Any]]

SINGULAR = 1e12
"""From this condition number on, rounding alone leaves fewer than four digits."""


@dataclass(frozen=True)
class Solved:
    """Solutions of N(t + lag) = P N(t), stacked along the first axis of each array."""

    origins: Array
    powers: Array
    conditions: Array
    lag: int


def state_scales(vectors: Array) -> Array:
    """The size of each state among vectors given as rows, with 1 for a state that is all zero."""
    sizes = np.abs(vectors).max(axis=-2, keepdims=True)
    return np.asarray(np.where(sizes > 0, sizes, 1.0))


def condition(vectors: Array) -> Array:
    """The condition number of vectors given as rows, whatever the unit of each state."""
    return np.asarray(np.linalg.cond(vectors / state_scales(vectors)))


def check_independent(vectors: Array, where: str) -> float:
    """The condition number of `vectors`; refuses them if they determine no matrix."""
    number = float(condition(vectors))
    if not number < SINGULAR:
        raise _singular(where)
    return number


def _singular(where: str) -> InputError:
    return InputError(
        "singular_data",
        f"The state vectors {where} are linearly dependent (a singular matrix), so many matrices "
        "fit them equally well. Drop a state that is zero or a combination of the others, or use "
        "other times.",
        ("states",),
    )


def usable_pairs(table: Table, lag: int) -> tuple[Rows, Rows]:
    """As `Table.pairs`, but refuses fewer pairs than states."""
    earlier, later = table.pairs(lag)
    if len(earlier) < table.size:
        raise InputError(
            "too_few_times",
            f"A matrix for {table.size} states needs {table.size} pairs of times "
            f"{lag * table.step:g} apart, and there are {len(earlier)}. Give more times"
            f"{', a shorter lag' if lag > 1 else ''} or fewer states.",
            ("lag",) if lag > 1 else ("dataset",),
        )
    return earlier, later


def solve_exactly(request: TransitionsRequest, table: Table, limits: Limits) -> Solved:
    """Every exact solution that the method uses; raises `InputError`."""
    method, size = request.method, table.size
    lag = (request.lag or 2) if method == TransitionMethod.ROOT else 1
    earlier, later = usable_pairs(table, lag)
    if request.origins is not None:
        groups = _chosen(request.origins, table, earlier, lag)[None]
    elif method in (TransitionMethod.DISTANT_PAIR, TransitionMethod.ROOT):
        groups = np.rint(np.linspace(0, len(earlier) - 1, size)).astype(np.intp)[None]
    else:
        groups = _runs(table, earlier)
    limits.check("max_output_values", len(groups) * size**2, "matrix entries", ("states",))
    conditions = condition(table.values[earlier[groups]])
    regular = conditions < SINGULAR
    # A consecutive pair rests on its first run alone; the others are only shown beside it.
    needed = regular[:1] if method == TransitionMethod.CONSECUTIVE_PAIR else regular
    if not needed.all():
        raise _singular(f"at times {_listed(table.times[earlier[groups[needed.argmin()]]])}")
    sources, targets = earlier[groups[regular]], later[groups[regular]]
    powers = np.linalg.solve(table.values[sources], table.values[targets]).swapaxes(1, 2)
    solved = Solved(table.times[sources], powers.astype(np.float64), conditions[regular], lag)
    if method == TransitionMethod.GEOMETRIC_MEAN:
        _check_spectra(solved, table.values[targets], "logarithm", negative_allowed=False)
    elif lag > 1:
        _check_spectra(solved, table.values[targets], "root", negative_allowed=lag % 2 == 1)
    return solved


def _chosen(origins: list[float], table: Table, earlier: Rows, lag: int) -> Rows:
    if len(origins) != table.size or len(set(origins)) != table.size:
        detail = f"origins needs {table.size} different times, one per state."
        raise InputError("invalid_origins", detail, ("origins",))
    usable = table.times[earlier]
    for index, origin in enumerate(origins):
        if origin not in usable:
            raise InputError(
                "invalid_origins",
                f"The states are not measured both at {origin:.10g} and {lag * table.step:g} "
                f"later. Choose from {_listed(usable)}.",
                ("origins", index),
            )
    return np.searchsorted(usable, sorted(origins))


def _runs(table: Table, earlier: Rows) -> Rows:
    """Each run of as many consecutive pairs as there are states."""
    groups = sliding_window_view(np.arange(len(earlier)), table.size)
    ticks = table.ticks[earlier]
    groups = groups[ticks[groups[:, -1]] - ticks[groups[:, 0]] == table.size - 1]
    if not len(groups):
        raise InputError(
            "too_few_times",
            f"This method needs {table.size + 1} consecutive times without a gap, and there are "
            'none. Use the method "least-squares".',
            ("method",),
        )
    return np.asarray(groups)


def is_negative(eigenvalues: Eigenvalues) -> NDArray[np.bool_]:
    """Which eigenvalues lie on the negative real axis, up to rounding."""
    return np.asarray(np.abs(np.angle(eigenvalues)) > np.pi - 1e-7)


def _check_spectra(solved: Solved, targets: Array, what: str, negative_allowed: bool) -> None:
    """A real principal root or logarithm needs no eigenvalue on the closed negative axis."""
    spectra, collapsed = np.linalg.eigvals(solved.powers), ~(condition(targets) < SINGULAR)
    negative = is_negative(spectra)
    bad = collapsed if negative_allowed else collapsed | negative.any(axis=1)
    if bad.any():
        at = bad.argmax()
        value = 0.0 if collapsed[at] else spectra[at, negative[at].argmax()].real
        raise InputError(
            f"no_real_{what}",
            f"The matrix solved from times {_listed(solved.origins[at])} has the eigenvalue "
            f"{value:.4g}, so it has no real principal {what}. Use other times, or the method "
            '"all-lags" or "least-squares".',
            ("method",),
        )


def _listed(times: Array) -> str:
    return ", ".join(f"{time:.10g}" for time in times[:12]) + (", ..." if len(times) > 12 else "")
