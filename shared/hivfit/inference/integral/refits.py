"""Refits by integral matching."""

from contextlib import suppress

import numpy as np

from hivfit.errors import AnalysisError
from hivfit.inference.integral.matching import checked_match, match
from hivfit.inference.integral.restored import restored_problem
from hivfit.inference.integral.setup import set_up
from hivfit.inference.replicates.loop import Refitter
from hivfit.inference.settings import Specification
from hivfit.models.evaluate import Array


class IntegralRefitter(Refitter):
    """The truth is the model at the integral estimates, started from the restored state."""

    def __init__(self, plan: Specification) -> None:
        self._setup = setup = set_up(plan)
        problem = restored_problem(plan, setup, checked_match(setup).match)
        super().__init__(problem, problem.first_guess)

    def refit(self, data: Array) -> Array:
        """Parameters that the constraints fix are left out."""
        setup = self._setup
        found = np.full((len(data), len(setup.system.estimated)), np.nan)
        for row, values in enumerate(data):
            with suppress(AnalysisError):
                found[row] = match(setup, values, setup.settings.quadrature).values
        return found[:, setup.allowed.open]
