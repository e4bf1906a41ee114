"""Bootstrap replicates: new data around a fit, and the estimates that they give."""

import numpy as np

from hivfit.analysis.draws import by_replicate
from hivfit.analysis.fitting.problem import Problem
from hivfit.analysis.fitting.sampling import OwnNoise, draw_around
from hivfit.analysis.intervals.blocks import Residuals
from hivfit.analysis.reproduction import NextGeneration
from hivfit.engine.optimise import REFIT
from hivfit.models.evaluate import Array

_VALUES_AT_ONCE = 500_000
_R0_AT_ONCE = 256


class Resampler:
    """Draws from the noise model or, given a block length, from the residuals."""

    def __init__(self, problem: Problem, truth: Array, block_length: int | None) -> None:
        self._problem, self._truth, self._length = problem, truth, block_length
        self._own = own = OwnNoise(problem, truth)
        self._residuals = (
            Residuals(problem.data, problem.noise, own.fitted) if block_length else None
        )

    def refits(self, seed: int, numbers: range) -> Array:
        """The estimates of each replicate, one to a row; NaN for a refit that failed."""
        width, found = len(self._own.fitted), []
        most = max(1, _VALUES_AT_ONCE // width)
        for first in numbers[::most]:
            with np.errstate(all="ignore"):
                data = by_replicate(self._draw, seed, first, min(first + most, numbers.stop), width)
            starts = np.tile(self._truth, (len(data), 1))
            optima = self._problem.minimise(starts, self._own.accuracy, REFIT, data)
            found.append(optima.converged())
        return np.concatenate(found)

    def _draw(self, rng: np.random.Generator, count: int) -> Array:
        """An estimated sd is itself drawn, which turns a normal interval into Student's."""
        noise, rows = self._problem.noise, np.tile(self._own.fitted, (count, 1))
        errors = self._residuals.draw(rng, count, self._length or 1) if self._residuals else None
        for index, freedom in enumerate(self._own.freedoms):
            group, own = noise.groups[index], noise.group == index
            if errors is not None:
                shifts = errors[:, own] * np.sqrt(own.sum() / rng.chisquare(freedom, (count, 1)))
                logs = group.distribution == "log-normal"
                rows[:, own] += rows[:, own] * np.expm1(shifts) if logs else shifts
                continue
            spread = self._own.spreads[own]
            if group.estimates_sd:
                spread = spread * np.sqrt(freedom / rng.chisquare(freedom, (count, 1)))
            rows[:, own] = draw_around(rng, group.distribution, rows[:, own], spread)
        return rows


def reproduction_numbers(problem: Problem, refits: Array) -> Array:
    """R0 for each row; NaN where it is undefined or the refit failed."""
    system, r0 = problem.system, np.full(len(refits), np.nan)
    generation, kept = NextGeneration(system), np.flatnonzero(np.isfinite(refits).all(axis=1))
    for first in range(0, len(kept), _R0_AT_ONCE):
        rows = kept[first : first + _R0_AT_ONCE]
        varied = dict(zip(system.estimated, refits[rows].T, strict=True))
        r0[rows] = generation.at({**system.values, **varied}, problem.plan.t0).r0
    return r0
