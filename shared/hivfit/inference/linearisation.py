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
        effect = np.linalg.norm(self.jacobian, axis=0) * problem.coordinates.slopes(values)
        self.felt = effect > 1e-11 * np.linalg.norm((weights * self.fitted)[:count])
        """The parameters that change some row."""

    @cached_property
    def at_bound(self) -> Flags:
        """On a bound, or so near that its best step would cross it: a log scale creeps there."""
        axes, curvature = self.problem.coordinates, (self.jacobian**2).sum(axis=0)
        step = self.jacobian.T @ self.residuals / np.where(curvature > 0, curvature, np.inf)
        near = 1e-4 * np.abs(self.problem.first_guess)
        furthest = np.stack([self.values, self.values + np.clip(step, -near, near)])
        return np.asarray(((furthest <= axes.lowest) | (furthest >= axes.highest)).any(axis=0))

    @cached_property
    def undetermined(self) -> Flags:
        """Judged with every parameter free: a bound that stops a ridge determines nothing."""
        open_, _ = decompose(self.jacobian, self.felt) if self.at_bound.any() else self._inside
        return np.asarray(open_ & (~self.at_bound | (open_.sum() > 1)))

    @property
    def influence(self) -> Array:
        """Of each row on each estimate, one on a bound being fixed."""
        return self._inside[1]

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
    def _inside(self) -> tuple[Flags, Array]:
        return decompose(self.jacobian, self.felt & ~self.at_bound)


def decompose(jacobian: Array, free: Flags) -> tuple[Flags, Array]:
    """Which parameters are open or not `free`, and each row's influence on each free estimate."""
    lengths = np.linalg.norm(jacobian, axis=0)
    free = free & (lengths > 0)
    open_, influence = ~free, np.zeros(jacobian.shape)
    if free.any():
        count = int(free.sum())
        # Rows of zeros give the decomposition a full set of directions even if data are few.
        scaled = np.vstack([jacobian[:, free] / lengths[free], np.zeros((count, count))])
        rows, singular, directions = np.linalg.svd(scaled, full_matrices=False)
        seen = singular > _RANK_TOLERANCE * singular[0]
        open_[free] = np.linalg.norm(directions[~seen], axis=0) > _INVOLVED
        inverse = rows[:-count, seen] @ (directions[seen] / singular[seen, None])
        influence[:, free] = inverse / lengths[free]
    return open_, influence
