"""Solve a model at given times."""

from typing import TYPE_CHECKING, Any, ClassVar

from hivfit.analysis.dating import anchored, with_times
from hivfit.analysis.inputs import find_model, with_overrides
from hivfit.analysis.protocol import Lookup, SingleStep
from hivfit.analysis.simulation.request import SURVEY_POINTS, SimulationPlan, SimulationRequest
from hivfit.analysis.simulation.result import SimulationResult
from hivfit.dates import Date
from hivfit.lazy import lazy_import
from hivfit.models.check import check_initial, start_time
from hivfit.models.totals import with_periods

if TYPE_CHECKING:
    from hivfit.analysis.simulation import trajectories
else:
    trajectories = lazy_import("hivfit.analysis.simulation.trajectories")


class Simulation(SingleStep[SimulationRequest, SimulationPlan, SimulationResult]):
    kind = "simulation"
    path = "simulations"
    summary = "Solve a model at given times"
    example: ClassVar[dict[str, Any]] = {
        "model": "erlang-m5",
        "parameters": {"beta": 0.3421, "gamma": 0.3247, "kappa": 274.39},
        "times": [1990, 2000, 2008],
    }
    request_type = SimulationRequest
    plan_type = SimulationPlan
    result_type = SimulationResult

    def resolve(self, request: SimulationRequest, lookup: Lookup) -> SimulationPlan:
        limits, count = lookup.limits, len(request.times)
        limits.check("max_output_times", count, "output times", ("times",))
        document = find_model(request.model, lookup)
        if dates := [one for one in (request.t0, min(request.times)) if isinstance(one, Date)]:
            document = anchored(document, None, dates[0])
        request = with_times(request, document.calendar)
        model, system = with_overrides(document, request.parameters, request.initial, limits)
        values = (count + SURVEY_POINTS) * len(system.observables)
        values *= system.stops_per_time
        limits.check("max_output_values", values, "output values (times by series)", ("times",))
        t0 = start_time(model.t0 if request.t0 is None else request.t0, min(request.times))
        check_initial(system, t0)
        model = with_periods(model, {"": request.times}, t0)
        resolved = request.model_copy(update={"model": document, "t0": t0})
        return SimulationPlan(request=resolved, model=model, t0=t0)

    def compute(self, plan: SimulationPlan) -> SimulationResult:
        return trajectories.simulate(plan).model_copy(update={"calendar": plan.model.calendar})
