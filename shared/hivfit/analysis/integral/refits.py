"""Integral estimates from an integral fit's own output with noise added."""

from contextlib import suppress

import numpy as np

from hivfit.analysis.draws import standard_normal
from hivfit.analysis.fitting.request import FitPlan
from hivfit.analysis.integral.matching import checked_match, match
from hivfit.analysis.integral.restored import restored_problem
from hivfit.analysis.integral.setup import set_up
from hivfit.engine.verified import solve_verified
from hivfit.errors import AnalysisError
from hivfit.models.evaluate import Array


def rematch_noisy(
    plan: FitPlan, perturbation: str, level: float, seed: int, numbers: range
) -> Array:
    """A row for each replicate in `numbers`, without parameters that the constraints fix.

    The row of a replicate that has no estimate is NaN.
    """
    setup = set_up(plan)
    problem = restored_problem(plan, setup, checked_match(setup).match)
    fitted = problem.per_observation(solve_verified(problem.solver, problem.first_guess).outputs)
    centre = setup.data.value if perturbation == "residuals" else fitted
    spread = level if perturbation == "absolute" else level * fitted
    found = np.full((len(numbers), len(setup.system.estimated)), np.nan)
    # Without noise every replicate is the same.
    for row, number in enumerate(numbers if level else numbers[:1]):
        noisy = centre + spread * standard_normal(seed, number, number + 1, len(fitted))[0]
        with suppress(AnalysisError):
            found[row] = match(setup, noisy, setup.settings.quadrature).values
    if not level:
        found[:] = found[0]
    return found[:, setup.allowed.open]
