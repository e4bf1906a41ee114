"""Maximum likelihood from many starts. With one unknown normal sd, that is least squares."""

from typing import TYPE_CHECKING

import numpy as np

from hivfit.engine import WIDTH
from hivfit.errors import InputError
from hivfit.inference.estimation import Estimation
from hivfit.inference.estimators.protocol import Estimator
from hivfit.inference.noise import lay_out
from hivfit.inference.observations import check_periods, gather
from hivfit.inference.settings import Specification
from hivfit.lazy import lazy_import
from hivfit.models.build import state_in_full
from hivfit.models.evaluate import Array
from hivfit.models.parameters import count_estimated
from hivfit.models.system import System
from hivfit.schema import Notice

if TYPE_CHECKING:
    from hivfit.inference import optimum, problem, search
    from hivfit.inference.replicates import refits
else:
    optimum = lazy_import("hivfit.inference.optimum")
    problem = lazy_import("hivfit.inference.problem")
    search = lazy_import("hivfit.inference.search")
    refits = lazy_import("hivfit.inference.replicates.refits")

# States by sensitivities by observations by refits that take about a tenth of a second.
_WORK_PER_CHUNK = 8e6


class Optimiser(Estimator):
    def check_settings(self) -> None:
        if self.settings.integral:
            detail = 'These options need "method": "integral" or "start_from": "integral".'
            raise InputError("invalid_request", detail, ("integral",))

    def check_data(self, plan: Specification, system: System) -> list[Notice]:
        check_periods(plan, system)
        return lay_out(plan, gather(plan)).warnings

    @property
    def searches(self) -> int:
        return self.settings.starts

    def search(self, plan: Specification, first: int, stop: int) -> bytes:
        given = self._first_start(plan) if first == 0 else None
        return search.explore(problem.Problem(plan), first, stop, given).astype("<f8").tobytes()

    def conclude(self, plan: Specification, searched: bytes) -> Estimation:
        compiled = problem.Problem(plan)
        ends = np.frombuffer(searched, "<f8").reshape(self.searches, -1)
        return optimum.describe(search.conclude(compiled, ends))

    def refitter(self, plan: Specification, estimates: Array) -> "refits.OptimiserRefitter":
        return refits.OptimiserRefitter(problem.Problem(plan).near(estimates), estimates)

    def _first_start(self, plan: Specification) -> Array | None:
        """None for the model's own values."""
        return None

    def _chunk_size(self, plan: Specification, rows: int, effort: float) -> int:
        states = sum(state_in_full(entry).stages or 1 for entry in plan.model.states.values())
        work = effort * max(states, 4) * (count_estimated(plan.model) + 1) * max(rows, 30)
        if self.settings.method == "nelder-mead":
            work *= 30
        return max(int(_WORK_PER_CHUNK / work), WIDTH)
