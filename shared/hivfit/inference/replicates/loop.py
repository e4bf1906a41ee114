"""The one loop over replicates: draw data sets from a source, and refit each."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hivfit.engine.random_streams import by_replicate
from hivfit.engine.verified import solve_verified
from hivfit.inference.problem import Problem
from hivfit.inference.replicates.sources import OwnNoise, Source
from hivfit.models.evaluate import Array
from hivfit.models.system import Constant

Refit = Callable[[Array], Array]
"""From data sets, one to a row, to the estimates of each; NaN for a refit that failed."""

_VALUES_AT_ONCE = 500_000


class Refitter(ABC):
    """A fit that is taken as the truth, with its estimator's way to fit other data."""

    def __init__(self, problem: Problem, truth: Array) -> None:
        self.problem, self.truth = problem, truth
        self.reference = solve_verified(problem.solver, truth).outputs
        self.fitted = problem.per_observation(self.reference)

    @cached_property
    def own_noise(self) -> OwnNoise:
        return OwnNoise(self.problem, self.truth, self.reference)

    @abstractmethod
    def refit(self, data: Array) -> Array:
        """A `Refit`, as accurate as the fit itself."""

    def under_added_noise(self, spread: Array) -> Refit:
        """One that is only as accurate as noise of this sd calls for, and so quicker."""
        return self.refit

    def under_own_noise(self, shared_step: bool = False) -> Refit:
        """The same for the fit's own noise. `shared_step` begins one linear step from the truth."""
        return self.refit


class Replicates(NamedTuple):
    """One to a row."""

    estimates: Array
    """NaN where the refit failed."""
    extras: Array
    """What the source drew besides the data."""


def replicate(source: Source, refit: Refit, seed: int, numbers: range) -> Replicates:
    """Each replicate depends on the seed and its number alone."""
    estimates, extras, most = [], [], max(1, _VALUES_AT_ONCE // source.width)
    for first in numbers[::most]:
        with np.errstate(all="ignore"):
            drawn = by_replicate(
                source.draw, seed, first, min(first + most, numbers.stop), source.width
            )
        extras.append(drawn[:, : source.extras].copy())
        estimates.append(refit(np.ascontiguousarray(drawn[:, source.extras :])))
    return Replicates(np.concatenate(estimates), np.concatenate(extras))


def on_bounds(draws: Array, parameter: Constant) -> tuple[Array, Array]:
    """Which draws are on the lower and the upper bound. A log scale only creeps up to one."""
    near = 1e-6 * min(abs(parameter.value), parameter.upper - parameter.lower)
    return np.asarray(draws <= parameter.lower + near), np.asarray(draws >= parameter.upper - near)
