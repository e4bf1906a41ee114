"""Structural identifiability: what perfect observations of a model could determine."""

from typing import TYPE_CHECKING, Any, ClassVar

from hivfit.analysis.inputs import find_model, with_overrides
from hivfit.analysis.protocol import Lookup, SingleStep
from hivfit.analysis.structural.request import StructuralPlan, StructuralRequest
from hivfit.analysis.structural.result import StructuralResult
from hivfit.errors import InputError, suggest
from hivfit.lazy import lazy_import
from hivfit.models.check import check_initial

if TYPE_CHECKING:
    from hivfit.analysis.structural import verdicts
else:
    verdicts = lazy_import("hivfit.analysis.structural.verdicts")


class Structural(SingleStep[StructuralRequest, StructuralPlan, StructuralResult]):
    kind = "structural"
    path = "identifiability/structural"
    summary = "Find which parameters perfect data would determine"
    example: ClassVar[dict[str, Any]] = {
        "model": "erlang-m1",
        "observables": ["prevalence", "deaths"],
        "initial_known": True,
    }
    request_type = StructuralRequest
    plan_type = StructuralPlan
    result_type = StructuralResult

    def resolve(self, request: StructuralRequest, lookup: Lookup) -> StructuralPlan:
        limits = lookup.limits
        document = find_model(request.model, lookup)
        model, system = with_overrides(document, request.parameters, request.initial, limits)
        if model.curves:
            detail = (
                f"{next(iter(model.curves))} is an estimated curve, which this analysis cannot "
                "take as unknown. Write it as an input or a parameter, or see its band in a fit."
            )
            raise InputError("invalid_model", detail, ("model", "curves"))
        for index, name in enumerate(request.observables or []):
            if name not in system.observables:
                detail = f"Unknown observable {name!r}; {suggest(name, system.observables)}"
                raise InputError("unknown_name", detail, ("observables", index))
        observables = list(dict.fromkeys(request.observables or model.observables or system.states))
        unknowns = len(system.estimated or system.parameters)
        limits.check("max_estimated_parameters", unknowns, "unknown parameters", ("model",))
        if model.t0 is not None and "t0" not in request.model_fields_set:
            request = request.model_copy(update={"t0": model.t0})
        if request.initial_known:
            check_initial(system, request.t0)
            if not unknowns:
                raise InputError(
                    "nothing_to_identify",
                    "The model has no parameters and its start is known. Give it a parameter, "
                    "or set initial_known to false.",
                    ("model",),
                )
        return StructuralPlan(
            request=request.model_copy(update={"model": document, "observables": observables}),
            model=model,
            observables=observables,
            max_symbolic_seconds=limits.max_symbolic_seconds,
        )

    def compute(self, plan: StructuralPlan) -> StructuralResult:
        return verdicts.answer(plan)
