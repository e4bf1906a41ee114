"""Fit several models to the same observations and rank them by AICc."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from hivfit.analysis.fit.job import Fit, judged
from hivfit.analysis.protocol import Analysis, Lookup, Output, Part, Subjob, subjob_outputs
from hivfit.analysis.selection.planning import plan_selection
from hivfit.analysis.selection.request import SelectionPlan, SelectionRequest, fit_plan
from hivfit.analysis.selection.result import SelectionResult
from hivfit.lazy import lazy_import

if TYPE_CHECKING:
    from hivfit.analysis.selection import ranking
else:
    ranking = lazy_import("hivfit.analysis.selection.ranking")


class Selection(Analysis[SelectionRequest, SelectionPlan, SelectionResult]):
    kind = "selection"
    path = "selections"
    summary = "Fit several models and rank them by AICc"
    example: ClassVar[dict[str, Any]] = {
        "models": ["erlang-m3", "erlang-m4", "erlang-m5"],
        "dataset": "world-1990-2008",
    }
    request_type = SelectionRequest
    plan_type = SelectionPlan
    result_type = SelectionResult

    def resolve(self, request: SelectionRequest, lookup: Lookup) -> SelectionPlan:
        return plan_selection(request, lookup)

    def size(self, plan: SelectionPlan) -> int:
        return len(plan.candidates) * plan.request.starts

    def split(self, plan: SelectionPlan) -> Sequence[Part]:
        return [Subjob(Fit.kind, fit_plan(plan, candidate)) for candidate in plan.candidates]

    def combine(self, plan: SelectionPlan, outputs: Sequence[Output]) -> SelectionResult:
        return ranking.rank(plan, [*map(judged, subjob_outputs(outputs))])
