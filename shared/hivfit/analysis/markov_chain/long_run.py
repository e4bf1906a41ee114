"""Closed classes, and absorption into them (Kemeny and Snell, Finite Markov Chains)."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from hivfit.analysis.markov_chain.result import Absorption, ClosedClass
from hivfit.models.evaluate import Array
from hivfit.schema import Notice, finite, finite_list
from hivfit.warning_codes import Warn


def long_run(
    states: list[str], matrix: Array, initial: Array
) -> tuple[list[ClosedClass], dict[str, Absorption], list[Notice]]:
    classes = _closed_classes(matrix)
    transient = sorted(set(range(len(states))).difference(*classes))
    with np.errstate(all="ignore"):
        visits = _visits(matrix, transient)
        entering = np.column_stack([matrix[:, members].sum(axis=1) for members in classes])
        ends = np.zeros_like(entering)
        for index, members in enumerate(classes):
            ends[members, index] = 1
        ends[transient] = np.minimum(visits @ entering[transient], 1)
        mean = np.zeros(len(states))
        mean[transient] = visits.sum(axis=1)
        # The variance that each step adds, in a form that cannot come out negative.
        added = (matrix * (1 + mean - mean[:, None]) ** 2).sum(axis=1)
        sd = np.sqrt(visits @ added[transient])
        shares = initial / initial.sum() @ ends
        stationary = [_stationary(matrix, members) for members in classes]
    closed = [
        ClosedClass(
            states=[states[member] for member in members],
            stationary=_by_name(states, members, stationary[index]),
            period=_period(matrix[np.ix_(members, members)]),
            share=finite(shares[index]),
        )
        for index, members in enumerate(classes)
    ]
    absorption = {
        states[state]: Absorption(
            probabilities=finite_list(ends[state]),
            mean_steps=finite(mean[state]),
            sd_steps=finite(sd[row]),
            visits=_by_name(states, transient, visits[row]),
        )
        for row, state in enumerate(transient)
    }
    notices = []
    if not transient:
        message = (
            "Every state lies in a closed class, so nothing is absorbed. The long run is in "
            "closed_classes."
        )
        notices.append(Warn.no_absorption(message))
    if not all(np.isfinite(numbers).all() for numbers in (ends, mean, sd, *stationary)):
        message = "A state is left so rarely that long-run figures overflow; they are null."
        notices.append(Warn.overflow(message))
    return closed, absorption, notices


def _by_name(states: list[str], members: list[int], values: Array) -> dict[str, float | None]:
    return dict(zip((states[member] for member in members), finite_list(values), strict=True))


def _closed_classes(matrix: Array) -> list[list[int]]:
    count, labels = connected_components(csr_array(matrix > 0), connection="strong")
    groups = (labels == label for label in range(count))
    return sorted(
        np.flatnonzero(inside).tolist() for inside in groups if not matrix[inside][:, ~inside].any()
    )


def _visits(matrix: Array, among: list[int]) -> Array:
    """(I - Q)^-1, where Q is the part of `matrix` within `among`.

    Gaussian elimination in which each pivot is summed from the chances of leaving, after
    Grassmann, Taksar and Heyman (1985). Nothing is subtracted, so a chance of 1e-18 still counts,
    where a general solver would lose it against 1.
    """
    within = matrix[np.ix_(among, among)]
    leaving = np.delete(matrix[among], among, axis=1).sum(axis=1)
    visits = np.eye(len(among))
    for at in range(len(among)):
        rest = slice(at + 1, None)
        pivot = leaving[at] + within[at, rest].sum()
        for part in (within, leaving, visits):
            part[at] /= pivot
        within[rest, rest] += np.outer(within[rest, at], within[at, rest])
        leaving[rest] += within[rest, at] * leaving[at]
        visits[rest] += np.outer(within[rest, at], visits[at])
    for at in reversed(range(len(among))):
        visits[at] += within[at, at + 1 :] @ visits[at + 1 :]
    return visits


def _stationary(matrix: Array, members: list[int]) -> Array:
    """In proportion to the visits between two returns to the first member."""
    first, *others = members
    visits = np.append(1.0, matrix[first, others] @ _visits(matrix, others))
    return np.asarray(visits / visits.sum())


def _period(block: Array) -> int:
    depth = shortest_path(csr_array(block > 0), unweighted=True, indices=0).astype(int)
    source, target = np.nonzero(block)
    return int(np.gcd.reduce(depth[source] + 1 - depth[target]))
