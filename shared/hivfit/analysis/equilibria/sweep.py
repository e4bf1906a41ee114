"""R0 and the equilibria along one parameter."""

from hivfit.analysis.equilibria.numerical import Survey
from hivfit.analysis.equilibria.request import EquilibriaPlan, ParameterSweepRequest
from hivfit.analysis.equilibria.result import ParameterSweep, ParameterSweepPoint
from hivfit.models.build import build_system
from hivfit.models.overrides import override
from hivfit.schema import Notice


def sweep_parameter(
    plan: EquilibriaPlan, request: ParameterSweepRequest, known: list[Notice]
) -> tuple[ParameterSweep, list[Notice]]:
    """Each value is searched afresh, and from the equilibria of the one before.

    Warnings that are `known` already are not repeated.
    """
    points: list[ParameterSweepPoint] = []
    first_seen: dict[str, Notice] = {}
    for value in request.values:
        system = build_system(override(plan.model, {request.parameter: value}, {}))
        hints = [one.state for one in points[-1].equilibria] if points else []
        survey = Survey(system, plan.t0, plan.request.seed, hints)
        equilibria = [survey.summary(verdict) for verdict in survey.verdicts]
        points.append(ParameterSweepPoint(value=value, r0=survey.r0, equilibria=equilibria))
        for notice in survey.warnings():
            where = f"In the sweep, first at {request.parameter} = {value:g}"
            if notice not in known:
                first_seen.setdefault(notice.code, notice.about(where))
    return ParameterSweep(parameter=request.parameter, points=points), list(first_seen.values())
