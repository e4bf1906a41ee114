"""What the benchmark needs from inside hivfit's analyses. No other module imports from them."""

import numpy as np

from hivfit import Job
from hivfit.analysis.fit.job import plan_fit
from hivfit.engine.accuracy import REFITTING
from hivfit.engine.random_streams import by_replicate
from hivfit.inference.problem import Problem
from hivfit.inference.replicates.loop import replicate
from hivfit.inference.replicates.sources import AddedNoise
from hivfit.inference.starts import draw_starts
from hivfit.limits import Limits
from hivfit.models.evaluate import Array
from hivfit.models.system import System


def noisy_copies(exact: Array, noise: float, count: int) -> Array:
    """The data sets that hivfit's Monte Carlo draws with seed 0, one to a row."""
    return by_replicate(AddedNoise(exact, noise * exact).draw, 0, 0, count, len(exact))


def random_starts(system: System, span: tuple[float, float], count: int) -> Array:
    """The starts that hivfit's fit draws with seed 0, one to a row."""
    return draw_starts(system, span, 0, 0, count)


class MonteCarloChunk:
    """A worker's share of a Monte Carlo job. The public result has averages, not each estimate."""

    def __init__(self, fit: Job, truth: Array) -> None:
        self.plan, self.truth = plan_fit(fit.request, Limits()), truth

    def solve(self, allowed: float) -> Array:
        """The outputs at the truth, by the tolerance that hivfit picks for this error."""
        problem = Problem(self.plan)
        accuracy = problem.accuracy(self.truth, REFITTING, allowed)
        outputs = problem.solver.solve(self.truth, accuracy).outputs
        return np.asarray(problem.per_observation(outputs))

    def refit(self, noise: float, count: int) -> Array:
        fit = self.plan.estimator.refitter(self.plan, self.truth)
        spread = noise * fit.fitted
        source, refit = AddedNoise(fit.fitted, spread), fit.under_added_noise(spread)
        return replicate(source, refit, 0, range(count)).estimates
