"""A fit near its optimum, as weighted least squares: what errors and bands are worked out from."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hivfit.engine.accuracy import Accuracy
from hivfit.inference.degrees_of_freedom import freedoms
from hivfit.inference.problem import Problem
from hivfit.models.evaluate import Array

Flags = NDArray[np.bool_]
# Sensitivities are good to about 1e-10, so a singular value below this share is no evidence.
_RANK_TOLERANCE = 1e-8
# A parameter is open if a direction that changes no output moves it by more than this share.
_INVOLVED = 1e-4


@dataclass(frozen=True)
class Scatter:
    """What is known of the noise in one group of rows."""

    rows: Flags
    variance: float
    """Of a weighted residual."""
    freedom: float
    """The degrees of freedom of `variance`; infinite if it is known."""


class Linearisation:
    """Its rows are the observations and then the priors' terms, each weighted by the root of its
    information. Residuals are observed minus fitted.
    """

    def __init__(self, problem: Problem, values: Array, accuracy: Accuracy) -> None:
        self.problem, self.values = problem, values
        self.score = score = problem.score(values, accuracy)
        self.fitted, jacobian = problem.linearise(values, accuracy)
        noise, count = problem.noise, len(problem.targets)
        self.weights = weights = np.sqrt(score.curvatures)
        self.residuals = -score.slopes / np.where(weights > 0, weights, np.inf)
        self.jacobian = np.nan_to_num(jacobian * weights[:, None], posinf=0.0, neginf=0.0)
        self.freedoms, self.effective_parameters = freedoms(noise, self.jacobian)
        group = np.append(noise.group, np.full(len(weights) - count, -1))
        self.scatters = []
        """One for each group of the noise, and then any for the priors."""
        for index, freedom in enumerate(self.freedoms):
            rows = group == index
            if noise.groups[index].estimates_sd:
                squares = score.cost if problem.minimises_sse else rows.sum()
                variance = squares / freedom if freedom > 0 else 0.0
                self.scatters.append(Scatter(rows, variance, freedom))
            else:
                self.scatters.append(Scatter(rows, 1.0, math.inf))
        if problem.system.priors:
            self.scatters.append(Scatter(group < 0, 1.0, math.inf))
        self.effects = np.linalg.norm(self.jacobian, axis=0) * problem.coordinates.slopes(values)
        """How far the rows move with a unit step in each search coordinate."""
        self.felt = self.effects > 1e-11 * np.linalg.norm((weights * self.fitted)[:count])
        """The parameters that change some row."""
        self.sides, self._normals = problem.derived_bounds.touched(values)
        """The bounds of derived parameters on which the estimates lie, and stay."""

    @cached_property
    def at_bound(self) -> Flags:
        """Held by a bound of its own, or by those of derived parameters."""
        if not self.sides:
            return self.at_own_bound
        normals = self._normals * self.problem.coordinates.slopes(self.values)[:, None]
        along = _along(normals[~self.at_own_bound])
        held = self.at_own_bound.copy()
        held[~held] = np.linalg.norm(along, axis=1) < 1e-9
        return held

    @cached_property
    def at_own_bound(self) -> Flags:
        """On a bound, or so near that its best step would cross it: a log scale creeps there."""
        axes, curvature = self.problem.coordinates, (self.jacobian**2).sum(axis=0)
        step = self.jacobian.T @ self.residuals / np.where(curvature > 0, curvature, np.inf)
        near = 1e-4 * np.abs(self.problem.first_guess)
        # A delay too short for the solver to notice has crept to 0 as well.
        step = np.where(
            (curvature == 0) & (axes.lowest < self.problem.first_guess), -1e-4 * near, step
        )
        furthest = np.stack([self.values, self.values + np.clip(step, -near, near)])
        return np.asarray(((furthest <= axes.lowest) | (furthest >= axes.highest)).any(axis=0))

    @cached_property
    def undetermined(self) -> Flags:
        """Judged with every parameter free: a bound that stops a ridge determines nothing."""
        open_ = self._unbounded.leaves_open(np.eye(len(self.values)))
        return np.asarray(open_ & (~self.at_bound | (open_.sum() > 1)))

    def leaves_open(self, slopes: Array) -> Flags:
        """The same for quantities with these slopes, by parameter and quantity."""
        known = self.at_bound & ~self.undetermined
        return self._unbounded.leaves_open(np.where(known[:, None], 0.0, slopes))

    @property
    def influence(self) -> Array:
        """Of each row on each estimate, one on a bound being fixed."""
        return self._inside.influence

    def variances(self, slopes: Array | None = None) -> Array:
        """What each scatter adds to the variance of each estimate, one on a bound being fixed.

        With `slopes`, by parameter and quantity, the same for those quantities.
        """
        influence = self.influence if slopes is None else self.influence @ slopes
        with np.errstate(all="ignore"):
            return np.array(
                [one.variance * (influence[one.rows] ** 2).sum(axis=0) for one in self.scatters]
            )

    def leanings(self, slopes: Array) -> Array:
        """By quantity, the likeliest change in the estimates that raises it by a standard error."""
        variances = np.zeros(len(self.influence))
        for one in self.scatters:
            variances[one.rows] = one.variance
        together = (self.influence.T * variances) @ self.influence @ slopes
        errors = np.sqrt(np.abs((slopes * together).sum(axis=0)))
        return np.asarray((together / np.where(errors > 0, errors, np.inf)).T)

    def errors(self, parts: Array) -> tuple[Array, Array]:
        """From `variances`, standard errors and their degrees of freedom (Satterthwaite, 1946)."""
        with np.errstate(all="ignore"):
            variances = parts.sum(axis=0)
            shares = np.where(variances > 0, parts / variances, 1.0)
            left = np.array([one.freedom for one in self.scatters])
            return np.sqrt(variances), 1 / (shares.T**2 / left).T.sum(axis=0)

    @cached_property
    def _inside(self) -> "Decomposition":
        return Decomposition(self.jacobian, self.felt & ~self.at_bound, self._normals)

    @cached_property
    def _unbounded(self) -> "Decomposition":
        is_held = self.at_bound.any() or self.sides
        return Decomposition(self.jacobian, self.felt) if is_held else self._inside


class Decomposition:
    """The directions of the `free` parameters that the rows see, and those that they do not.

    With `normals`, by parameter and bound, only directions along those bounds count.
    """

    def __init__(self, jacobian: Array, free: Flags, normals: Array | None = None) -> None:
        lengths = np.linalg.norm(jacobian, axis=0)
        self._free = free = free & (lengths > 0)
        self._lengths = lengths = lengths[free]
        self._unseen = np.empty((0, len(lengths)))
        self.influence = np.zeros(jacobian.shape)
        """Of each row on each estimate."""
        scaled, along = jacobian[:, free] / lengths, None
        if normals is not None and normals.size:
            along = _along(normals[free] / lengths[:, None])
            scaled = scaled @ along
        if not (count := scaled.shape[1]):
            return
        # Rows of zeros give the decomposition a full set of directions even if data are few.
        padded = np.vstack([scaled, np.zeros((count, count))])
        rows, singular, directions = np.linalg.svd(padded, full_matrices=False)
        directions = directions if along is None else directions @ along.T
        seen = singular > _RANK_TOLERANCE * singular[0]
        self._unseen = directions[~seen]
        inverse = rows[:-count, seen] @ (directions[seen] / singular[seen, None])
        self.influence[:, free] = inverse / lengths

    def leaves_open(self, slopes: Array) -> Flags:
        """Which quantities change in an unseen direction, or with a parameter that is not free."""
        scaled = slopes[self._free] / self._lengths[:, None]
        unseen, whole = (np.linalg.norm(one, axis=0) for one in (self._unseen @ scaled, scaled))
        return np.asarray((unseen > _INVOLVED * whole) | (slopes[~self._free] != 0).any(axis=0))


def decompose(jacobian: Array, free: Flags) -> tuple[Flags, Array]:
    """Which parameters are open or not `free`, and each row's influence on each free estimate."""
    found = Decomposition(jacobian, free)
    return found.leaves_open(np.eye(len(free))), found.influence


def _along(normals: Array) -> Array:
    """An orthonormal basis, in columns, of the directions at right angles to these columns."""
    lengths = np.linalg.norm(normals, axis=0)
    basis, singular, _ = np.linalg.svd(normals[:, lengths > 0] / lengths[lengths > 0])
    return basis[:, int((singular > _RANK_TOLERANCE).sum()) :]
