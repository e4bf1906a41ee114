"""Solve a model at given times."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field

from hivfit.analysis.inputs import Overrides, find_model, with_overrides
from hivfit.analysis.protocol import Lookup, Plan, SingleStep
from hivfit.engine.peaks import find_peaks
from hivfit.engine.verified import solve_verified
from hivfit.errors import InputError
from hivfit.models.build import build_system
from hivfit.models.check import check_initial, idle_overrides
from hivfit.models.document import ModelDocument, ModelReference
from hivfit.models.evaluate import Array
from hivfit.schema import Notice, Number, Result, Schema, Time, finite, finite_list

if TYPE_CHECKING:
    from hivfit.engine.solver import Solver

_SURVEY_POINTS = 257


class SimulationRequest(Overrides):
    """Solve a model, with estimated parameters at their first guess."""

    model: ModelReference
    """A name, an id or a model document."""
    times: list[Time] = Field(min_length=1)
    """In any order; the result keeps it."""
    t0: Time | None = None
    """When the initial values hold. The default is the earliest of `times`."""


class Peak(Schema):
    """The highest point of a series."""

    time: Number
    value: Number


class SimulatedSeries(Schema):
    """One state or observable."""

    time: list[float]
    value: list[float | None]
    """Null where the observable is undefined."""
    peak: Peak | None
    """Over the whole span from `t0`, not only at the times asked for."""
    final: float | None
    """The value at the latest time."""


class SimulationResult(Result):
    """The solution of a model."""

    series: dict[str, SimulatedSeries]


class SimulationPlan(Plan):
    request: SimulationRequest
    model: ModelDocument
    """With the request's overrides."""
    t0: float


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
        model, system = with_overrides(document, request.parameters, request.initial, limits)
        values = (count + _SURVEY_POINTS) * len(system.observables)
        values *= 1 + len({*system.totals.values()})
        limits.check("max_output_values", values, "output values (times by series)", ("times",))
        t0 = start_time(request.t0, min(request.times))
        check_initial(system, t0)
        resolved = request.model_copy(update={"model": document, "t0": t0})
        return SimulationPlan(request=resolved, model=model, t0=t0)

    def compute(self, plan: SimulationPlan) -> SimulationResult:
        from hivfit.engine.solver import Solver

        times = np.array(plan.request.times)
        grid = survey_grid(plan.t0, times, _SURVEY_POINTS)
        solver = Solver(build_system(plan.model), (), plan.t0, grid[:1]).surveying(grid)
        solution = solve_verified(solver, np.empty(0))
        rows = solution.outputs[np.searchsorted(grid, times)]
        found = find_peaks(solver, solution.outputs)
        peaks = [
            Peak(time=float(time), value=float(value)) if np.isfinite(value) else None
            for time, value in zip(found.times, found.heights, strict=True)
        ]
        series = {
            name: SimulatedSeries(
                time=plan.request.times,
                value=finite_list(rows[:, index]),
                peak=peaks[index],
                final=finite(solution.outputs[-1, index]),
            )
            for index, name in enumerate(solver.outputs)
        }
        warnings = solution.warnings + undefined_outputs(solver, solution.outputs, times)
        warnings += idle_overrides(solver.system, plan.request.parameters)
        if not found.resolved:
            message = (
                "The series change too often over this span to look at every rise, so a peak "
                "may be too low. The values at the times asked for are not affected."
            )
            warnings.append(Notice(code="peak_in_doubt", message=message))
        return SimulationResult(series=series, warnings=warnings)


def start_time(t0: float | None, earliest: float) -> float:
    if t0 is not None and earliest < t0:
        raise InputError(
            "time_before_start",
            f"Time {earliest:g} is before t0 = {t0:g}, and models are solved forwards only. "
            "Lower t0 or leave that time out.",
            ("t0",),
        )
    return earliest if t0 is None else t0


def survey_grid(t0: float, times: Array, points: int) -> Array:
    """`times` and evenly spaced points from `t0` to the last of them, sorted and distinct."""
    return np.union1d(times, np.linspace(t0, times.max(), points))


def undefined_outputs(solver: "Solver", outputs: Array, asked: Array | None = None) -> list[Notice]:
    """A total whose period begins before `t0` is worth a word only at a time that was `asked`."""
    undefined = ~np.isfinite(outputs)
    totals = [name in solver.system.totals for name in solver.outputs]
    undefined[:, totals] &= np.isin(solver.times, [] if asked is None else asked)[:, None]
    return [
        Notice(
            code="undefined_observable",
            message=f"{name} is null where it is infinite or undefined, first at "
            f"t = {solver.times[bad.argmax()]:g}.",
        )
        for name, bad in zip(solver.outputs, undefined.T, strict=True)
        if bad.any()
    ]
